package lab

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"github.com/cilium/ebpf/pin"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Footprint lists what the first edge has beyond plain BGP while its switch runs: table entries,
// policy rules, and routes outside the kernel's own tables.
func (l *Lab) Footprint() []string {
	var found []string
	for _, entry := range l.ReadSwitch(&p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: &p4v1.TableEntry{}}}) {
		found = append(found, entry.String())
	}
	return slices.Concat(found, l.Nodes[0].rules(), l.Nodes[0].routes())
}

// Traces is what a node's kernel holds beyond plain BGP.
type Traces struct {
	Rules, Routes, Pins, Programs []string
	// Maps are the pinned ones. They hold the table entries.
	Maps []ebpf.MapID
}

// Empty reports whether the node is a plain router.
func (t Traces) Empty() bool {
	return len(t.Rules)+len(t.Routes)+len(t.Pins)+len(t.Programs)+len(t.Maps) == 0
}

// Traces asks the kernel, and needs no switch. Maps also has those of earlier that still exist,
// since a map outlives its pin while anything uses it.
func (n *Node) Traces(earlier Traces) Traces {
	t := Traces{Rules: n.rules(), Routes: n.routes(), Programs: n.programs()}
	n.lab.Must(filepath.WalkDir(n.bpffs, func(path string, _ fs.DirEntry, err error) error {
		// A fresh BPF file system may come with the kernel's own two iterators.
		if err != nil || path == n.bpffs || filepath.Ext(path) == ".debug" {
			return ignoreAbsent(err)
		}
		t.Pins = append(t.Pins, path)
		if id, ok := pinnedMap(path); ok {
			t.Maps = append(t.Maps, id)
		}
		return nil
	}))
	for _, id := range earlier.Maps {
		m, err := ebpf.NewMapFromID(id)
		if n.lab.Must(ignoreAbsent(err)); err == nil {
			m.Close()
			t.Maps = append(t.Maps, id)
		}
	}
	return t
}

func ignoreAbsent(err error) error {
	if errors.Is(err, os.ErrNotExist) {
		return nil
	}
	return err
}

func pinnedMap(path string) (ebpf.MapID, bool) {
	object, err := pin.Load(path, nil)
	if err != nil {
		return 0, false
	}
	defer object.Close()
	if m, ok := object.(*ebpf.Map); ok {
		if info, err := m.Info(); err == nil {
			return info.ID()
		}
	}
	return 0, false
}

func builtIn(table int) bool { return table >= unix.RT_TABLE_DEFAULT && table <= unix.RT_TABLE_LOCAL }

func (n *Node) rules() (found []string) {
	rules, err := n.Netlink.RuleList(netlink.FAMILY_ALL)
	n.lab.Must(err)
	for _, rule := range rules {
		if !builtIn(rule.Table) {
			found = append(found, rule.String())
		}
	}
	return found
}

func (n *Node) routes() (found []string) {
	routes, err := n.Routes()
	n.lab.Must(err)
	for _, route := range routes {
		if !builtIn(route.Table) {
			found = append(found, fmt.Sprint("route ", route))
		}
	}
	return found
}

func (n *Node) programs() (found []string) {
	devices, err := n.Netlink.LinkList()
	n.lab.Must(err)
	n.lab.Must(n.Do(func() error {
		for _, device := range devices {
			for _, hook := range []ebpf.AttachType{ebpf.AttachTCXIngress, ebpf.AttachTCXEgress} {
				attached, err := link.QueryPrograms(link.QueryOptions{Target: device.Attrs().Index, Attach: hook})
				if err != nil {
					return err
				}
				for _, program := range attached.Programs {
					found = append(found, fmt.Sprintf("program %d at %s of %s", program.ID, hook, device.Attrs().Name))
				}
			}
		}
		return nil
	}))
	return found
}
