package routes

import (
	"cmp"
	"net/netip"
	"slices"
)

// NextHop is a route's next hop. LinkLocal is the optional second address of an IPv6 one. A next
// hop that has only a link-local address has it in Addr.
type NextHop struct{ Addr, LinkLocal netip.Addr }

// Attributes is what counts of a route.
type Attributes struct {
	NextHop      NextHop
	LocalPref    uint32
	ASPathLength int
	Origin       uint8
	NeighbourAS  uint32
	MED          uint32
	// Stale is the LLGR_STALE community: the router has lost the session that the route came on.
	Stale bool
	// ShuttingDown is the GRACEFUL_SHUTDOWN community: the route is about to be withdrawn.
	ShuttingDown bool
}

// Name tells one of a peer's routes from its others. ID is 0 without ADD-PATH.
type Name struct {
	Prefix netip.Prefix
	ID     uint32
}

// Route is a route as a peer announces it.
type Route struct {
	Name
	Attributes
}

// Update is what one UPDATE message says. Its withdrawals come first.
type Update struct {
	Withdrawn []Name
	Announced []Route
}

// beats reports whether BGP prefers a to b before it comes to its tie-breaks.
func (a *Attributes) beats(b *Attributes, localPrefOnly bool) bool {
	if a.Stale != b.Stale {
		return b.Stale // whatever their local preference (RFC 9494)
	}
	order := cmp.Compare(b.LocalPref, a.LocalPref)
	if !localPrefOnly {
		order = cmp.Or(order, cmp.Compare(a.ASPathLength, b.ASPathLength), cmp.Compare(a.Origin, b.Origin))
		if a.NeighbourAS == b.NeighbourAS {
			order = cmp.Or(order, cmp.Compare(a.MED, b.MED))
		}
	}
	return order < 0
}

// appendPreferred appends to an empty slice the sorted next hops of the routes that none beats.
// A route that is on its way out can beat others, since the router may still use it, but it
// offers no next hop.
func appendPreferred(hops []NextHop, routes []Attributes, localPrefOnly bool) []NextHop {
next:
	for i := range routes {
		route := &routes[i]
		for j := range routes {
			if routes[j].beats(route, localPrefOnly) {
				continue next
			}
		}
		if !route.Stale && !route.ShuttingDown {
			hops = append(hops, route.NextHop)
		}
	}
	slices.SortFunc(hops, func(a, b NextHop) int { return cmp.Or(a.Addr.Compare(b.Addr), b.LinkLocal.Compare(a.LinkLocal)) })
	return slices.CompactFunc(hops, sameNeighbour)
}

// sameNeighbour allows for a router that adds the link-local address to only some of its routes.
func sameNeighbour(a, b NextHop) bool { return a.Addr == b.Addr }
