// Package routes learns which next hops BGP offers for a prefix. Its speaker only listens to what
// peers say, and exports no route.
//
// A Table is safe for concurrent use.
package routes

import (
	"cmp"
	"net/netip"
	"slices"
	"sync"

	"github.com/gaissmai/bart"
)

// NextHop is a route's next hop. LinkLocal is the optional second address of an IPv6 one.
type NextHop struct{ Addr, LinkLocal netip.Addr }

// Path is one route to a prefix.
type Path struct {
	// Peer and ID together name the path.
	Peer netip.Addr
	ID   uint32

	NextHop      NextHop
	LocalPref    uint32
	ASPathLength int
	Origin       uint8
	NeighbourAS  uint32
	MED          uint32
}

// Offer is what BGP offers for all addresses of a prefix but the exceptions.
type Offer struct {
	// NextHops have an equally preferred route, either to the prefix or to the nearest around it.
	NextHops []NextHop
	// Exceptions are more-specific routes whose next hops differ from those.
	Exceptions []netip.Prefix
}

// Table holds every path of every peer.
type Table struct {
	changed chan struct{}

	// mu guards the rest.
	mu    sync.Mutex
	paths bart.Table[[]Path]
	// watched holds the offers last asked for. One that an update may have changed is nil.
	watched       bart.Table[*Offer]
	localPrefOnly bool
}

// NewTable returns an empty table.
func NewTable() *Table { return &Table{changed: make(chan struct{}, 1)} }

// Changed signals that the last answer of Offers may be out of date.
func (t *Table) Changed() <-chan struct{} { return t.changed }

// Add adds or replaces a path.
func (t *Table) Add(prefix netip.Prefix, path Path) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.set(prefix, append(t.without(prefix, path.Peer, path.ID), path))
}

// Withdraw removes a path.
func (t *Table) Withdraw(prefix netip.Prefix, peer netip.Addr, id uint32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.set(prefix, t.without(prefix, peer, id))
}

// DropPeer removes all of a peer's paths.
func (t *Table) DropPeer(peer netip.Addr) {
	t.mu.Lock()
	defer t.mu.Unlock()
	from := func(p Path) bool { return p.Peer == peer }
	var affected []netip.Prefix
	for prefix, paths := range t.paths.All() {
		if slices.ContainsFunc(paths, from) {
			affected = append(affected, prefix)
		}
	}
	for _, prefix := range affected {
		paths, _ := t.paths.Get(prefix)
		t.set(prefix, slices.DeleteFunc(paths, from))
	}
}

func (t *Table) without(prefix netip.Prefix, peer netip.Addr, id uint32) []Path {
	paths, _ := t.paths.Get(prefix)
	return slices.DeleteFunc(paths, func(p Path) bool { return p.Peer == peer && p.ID == id })
}

func (t *Table) set(prefix netip.Prefix, paths []Path) {
	if len(paths) == 0 {
		t.paths.Delete(prefix)
	} else {
		t.paths.Insert(prefix, paths)
	}
	if !t.watched.OverlapsPrefix(prefix) {
		return
	}
	var stale []netip.Prefix
	for watched := range t.watched.Supernets(prefix) {
		stale = append(stale, watched)
	}
	for watched := range t.watched.Subnets(prefix) {
		stale = append(stale, watched)
	}
	for _, watched := range stale {
		t.watched.Insert(watched, nil)
	}
	select {
	case t.changed <- struct{}{}:
	default:
	}
}

// Offers returns the offer for each of the distinct prefixes, and watches them until the next
// call. The caller must not change the offers.
func (t *Table) Offers(prefixes []netip.Prefix, localPrefOnly bool) []*Offer {
	t.mu.Lock()
	defer t.mu.Unlock()
	if localPrefOnly != t.localPrefOnly {
		t.watched, t.localPrefOnly = bart.Table[*Offer]{}, localPrefOnly
	}
	offers := make([]*Offer, len(prefixes))
	for i, prefix := range prefixes {
		if offers[i], _ = t.watched.Get(prefix); offers[i] == nil {
			offers[i] = t.offer(prefix)
			t.watched.Insert(prefix, offers[i])
		}
	}
	if t.watched.Size() > len(prefixes) {
		t.watched = bart.Table[*Offer]{}
		for i, prefix := range prefixes {
			t.watched.Insert(prefix, offers[i])
		}
	}
	return offers
}

func (t *Table) offer(prefix netip.Prefix) *Offer {
	covering, _ := t.paths.LookupPrefix(prefix)
	offer := &Offer{NextHops: preferred(covering, t.localPrefOnly)}
	for inner, paths := range t.paths.Subnets(prefix) {
		if inner != prefix && !slices.Equal(preferred(paths, t.localPrefOnly), offer.NextHops) {
			offer.Exceptions = append(offer.Exceptions, inner)
		}
	}
	return offer
}

// preferred returns the sorted next hops of the paths that only BGP's tie-breaks tell apart.
func preferred(paths []Path, localPrefOnly bool) []NextHop {
	beats := func(a, b Path) bool {
		order := cmp.Compare(b.LocalPref, a.LocalPref)
		if !localPrefOnly {
			order = cmp.Or(order, cmp.Compare(a.ASPathLength, b.ASPathLength), cmp.Compare(a.Origin, b.Origin))
			if a.NeighbourAS == b.NeighbourAS {
				order = cmp.Or(order, cmp.Compare(a.MED, b.MED))
			}
		}
		return order < 0
	}
	var hops []NextHop
	for _, path := range paths {
		if !slices.ContainsFunc(paths, func(other Path) bool { return beats(other, path) }) {
			hops = append(hops, path.NextHop)
		}
	}
	slices.SortFunc(hops, func(a, b NextHop) int { return cmp.Or(a.Addr.Compare(b.Addr), a.LinkLocal.Compare(b.LinkLocal)) })
	return slices.Compact(hops)
}
