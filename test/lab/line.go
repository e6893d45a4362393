package lab

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/gaissmai/bart"
	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

const (
	maxFrameBytes = 2048
	// maxInFlight is how many frames one path holds before it drops them.
	maxInFlight = 1 << 14
)

// Line joins a transit to the destinations. It delays and drops outbound packets by prefix, and
// is the lab's witness of which traffic took which transit. It is safe for concurrent use.
type Line struct {
	near, far *os.File

	// mu guards paths, and all in them but the queue.
	mu    sync.Mutex
	paths bart.Table[*linePath]
}

type linePath struct {
	delay       time.Duration
	lossPercent float64
	queue       chan delayed
	seen        Seen
	last        time.Time
	// flows holds when each source port was last seen.
	flows map[uint16]time.Time
}

type delayed struct {
	frame        []byte
	entered, due time.Time
}

// Seen counts the outbound packets that reached a line for one prefix.
type Seen struct {
	Packets, Dropped, Bytes int
	// Delay is the time that the Delivered packets spent in the line, in all.
	Delivered int
	Delay     time.Duration
}

// Since returns what was seen after an earlier count.
func (s Seen) Since(earlier Seen) Seen {
	return Seen{
		s.Packets - earlier.Packets, s.Dropped - earlier.Dropped, s.Bytes - earlier.Bytes,
		s.Delivered - earlier.Delivered, s.Delay - earlier.Delay,
	}
}

func (l *Line) start() {
	go pump(l.near, l.outbound)
	go pump(l.far, func(frame []byte) { send(l.near, frame) })
}

// send drops what a device won't take, as a wire would.
func send(device *os.File, frame []byte) { _, _ = device.Write(frame) }

func pump(device *os.File, handle func([]byte)) {
	frame := make([]byte, maxFrameBytes)
	for {
		n, err := device.Read(frame)
		if err != nil {
			return
		}
		handle(frame[:n])
	}
}

// SetPath sets the delay and the loss towards a prefix.
func (l *Line) SetPath(prefix netip.Prefix, delay time.Duration, lossPercent float64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	path, ok := l.paths.Get(prefix)
	if !ok {
		path = &linePath{queue: make(chan delayed, maxInFlight), flows: map[uint16]time.Time{}}
		l.paths.Insert(prefix, path)
		go l.deliver(path)
	}
	path.delay, path.lossPercent = delay, lossPercent
}

func (l *Line) deliver(path *linePath) {
	for d := range path.queue {
		time.Sleep(time.Until(d.due))
		send(l.far, d.frame)
		l.mu.Lock()
		path.seen.Delivered++
		path.seen.Delay += time.Since(d.entered)
		l.mu.Unlock()
	}
}

// Seen returns the counts for one of the destinations since the lab began.
func (l *Line) Seen(prefix netip.Prefix) Seen {
	l.mu.Lock()
	defer l.mu.Unlock()
	path, _ := l.paths.Get(prefix)
	return path.seen
}

// LastSeen returns when the last packet to one of the destinations came.
func (l *Line) LastSeen(prefix netip.Prefix) time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	path, _ := l.paths.Get(prefix)
	return path.last
}

// SawFlow reports whether the connection from a port to a destination was seen after some time.
func (l *Line) SawFlow(prefix netip.Prefix, port uint16, after time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	path, _ := l.paths.Get(prefix)
	return path.flows[port].After(after)
}

func (l *Line) outbound(frame []byte) {
	packet := gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
	var destination netip.Addr
	if network := packet.NetworkLayer(); network != nil {
		destination, _ = netip.AddrFromSlice(network.NetworkFlow().Dst().Raw())
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	path, ok := l.paths.Lookup(destination)
	if !ok {
		send(l.far, frame) // ARP and neighbour discovery
		return
	}
	now := time.Now()
	path.last = now
	path.seen.Packets++
	path.seen.Bytes += len(packet.LinkLayer().LayerPayload())
	if tcp, ok := packet.TransportLayer().(*layers.TCP); ok {
		path.flows[uint16(tcp.SrcPort)] = now
	}
	if 100*rand.Float64() < path.lossPercent || len(path.queue) == cap(path.queue) {
		path.seen.Dropped++
		return
	}
	path.queue <- delayed{bytes.Clone(frame), now, now.Add(path.delay)}
}
