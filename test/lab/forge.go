package lab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// Forge has an inside host of its own send hand-made TCP segments to an IPv4 destination, in
// bursts of a hundred, until the returned function is called. They are for an address that nobody
// has, so they get no answer. next fills in each.
func (l *Lab) Forge(prefix netip.Prefix, perSecond int, next func(n int, tcp *layers.TCP)) (stop func()) {
	const burst = 100
	source, target := on(0, 66)[0], Server(prefix).Next()
	var conn *net.IPConn
	l.Must(l.Inside.Do(func() (err error) {
		if err := l.Inside.configure("eth0", source); err != nil && !errors.Is(err, os.ErrExist) {
			return err
		}
		conn, err = net.ListenIP("ip4:tcp", &net.IPAddr{IP: source.Addr().AsSlice()})
		return err
	}))
	ctx, stop := context.WithCancel(l.ctx)
	ip, buffer, n := &layers.IPv4{SrcIP: source.Addr().AsSlice(), DstIP: target.AsSlice()}, gopacket.NewSerializeBuffer(), 0
	go func() {
		defer conn.Close()
		every(ctx, burst*time.Second/time.Duration(perSecond), func() bool {
			for range burst {
				tcp := &layers.TCP{DstPort: serverPort, Window: 1000}
				next(n, tcp)
				n++
				err := errors.Join(tcp.SetNetworkLayerForChecksum(ip),
					gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, tcp, gopacket.Payload(tcp.Payload)))
				if err == nil {
					_, err = conn.WriteToIP(buffer.Bytes(), &net.IPAddr{IP: ip.DstIP})
				}
				if err != nil {
					l.fail(fmt.Errorf("send a forged segment: %w", err))
				}
			}
			return true
		})
	}()
	return stop
}
