package lab

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/routescout/routescout/internal/linuxswitch"
	"github.com/routescout/routescout/internal/workload"
)

// SwitchSocket returns the path of the edge switch's P4Runtime socket.
func (l *Lab) SwitchSocket() string {
	k := l.Kubelet
	k.mu.Lock()
	defer k.mu.Unlock()
	p := k.pods[workload.Name(EdgeNode)]
	if p == nil {
		l.Must(errors.New("the edge switch has no pod"))
	}
	return filepath.Join(p.dir, "socket", filepath.Base(workload.Socket))
}

// ReadSwitch asks the edge switch itself, as any P4Runtime client may.
func (l *Lab) ReadSwitch(filters ...*p4v1.Entity) []*p4v1.Entity {
	conn, err := grpc.NewClient("unix:"+l.SwitchSocket(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	l.Must(err)
	defer conn.Close()
	stream, err := p4v1.NewP4RuntimeClient(conn).Read(l.ctx, &p4v1.ReadRequest{DeviceId: linuxswitch.DeviceID, Entities: filters})
	l.Must(err)
	var found []*p4v1.Entity
	for {
		reply, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return found
		}
		l.Must(err)
		found = append(found, reply.GetEntities()...)
	}
}

// Footprint lists what the edge has beyond plain BGP: table entries, policy rules, and routes
// outside the kernel's own tables.
func (l *Lab) Footprint() []string {
	var found []string
	for _, entry := range l.ReadSwitch(&p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{}}}) {
		found = append(found, entry.String())
	}
	builtIn := func(table int) bool { return table >= unix.RT_TABLE_DEFAULT && table <= unix.RT_TABLE_LOCAL }
	rules, err := l.Edge.Netlink.RuleList(netlink.FAMILY_ALL)
	l.Must(err)
	for _, rule := range rules {
		if !builtIn(rule.Table) {
			found = append(found, rule.String())
		}
	}
	routes, err := l.Edge.Routes()
	l.Must(err)
	for _, route := range routes {
		if !builtIn(route.Table) {
			found = append(found, fmt.Sprint("route ", route))
		}
	}
	return found
}
