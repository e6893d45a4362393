package linuxswitch

import (
	"net/netip"

	"github.com/vishvananda/netlink"

	"github.com/routescout/routescout/internal/tables"
)

const (
	// lookupsPerRead bounds the cost of one read of the choices. With more prefixes than this,
	// they are refreshed in turn.
	lookupsPerRead = 512
	// maxDetours is how many more-specific routes a look-up steps over to find the prefix's own.
	maxDetours = 16
)

// chooser tracks which next hop the kernel's own table has for each managed prefix. With
// ADD-PATH a router sends all its paths and does not say which it uses.
type chooser struct {
	nl     *netlink.Handle
	chosen map[netip.Prefix]tables.HopID
	queue  []netip.Prefix // due for a refresh
}

// forget drops all answers, because next hop ids have changed.
func (c *chooser) forget() { c.chosen, c.queue = map[netip.Prefix]tables.HopID{}, nil }

func (c *chooser) read(prefixes map[netip.Prefix]tables.PrefixID, hops map[tables.HopID]tables.NextHop) map[tables.PrefixID]tables.HopID {
	ports := map[tables.HopID]int{}
	for id, hop := range hops {
		if link, err := c.nl.LinkByName(hop.Port); err == nil {
			ports[id] = link.Attrs().Index
		}
	}
	if len(c.queue) == 0 {
		for prefix := range c.chosen {
			c.queue = append(c.queue, prefix)
		}
	}
	due := min(len(c.queue), lookupsPerRead)
	for _, prefix := range c.queue[:due] {
		delete(c.chosen, prefix)
	}
	c.queue = c.queue[due:]

	choices := map[tables.PrefixID]tables.HopID{}
	for prefix, id := range prefixes {
		if id == tables.LeaveAlone {
			continue
		}
		hop, known := c.chosen[prefix]
		if !known {
			hop = identify(c.lookUp(prefix), hops, ports)
			c.chosen[prefix] = hop
		}
		if hop != tables.BGP {
			choices[id] = hop
		}
	}
	return choices
}

// lookUp returns the route that covers the whole prefix, or nil.
func (c *chooser) lookUp(prefix netip.Prefix) *netlink.Route {
	addr := prefix.Addr()
	if addr.IsUnspecified() {
		// The kernel takes the zero address, and IPv4's first /8, to mean this host.
		addr = after(netip.PrefixFrom(addr, 8))
	}
	for range maxDetours {
		found, err := c.nl.RouteGetWithOptions(addr.AsSlice(), &netlink.RouteGetOptions{FIBMatch: true})
		if err != nil || len(found) != 1 {
			return nil
		}
		bits := 0
		if dst := found[0].Dst; dst != nil {
			bits, _ = dst.Mask.Size()
		}
		if bits <= prefix.Bits() {
			return &found[0]
		}
		if addr = after(netip.PrefixFrom(addr, bits)); !prefix.Contains(addr) {
			break
		}
	}
	return nil
}

// after returns the first address beyond a prefix.
func after(prefix netip.Prefix) netip.Addr {
	last := prefix.Addr().AsSlice()
	for bit := prefix.Bits(); bit < 8*len(last); bit++ {
		last[bit/8] |= 0x80 >> (bit % 8)
	}
	addr, _ := netip.AddrFromSlice(last)
	return addr.Next()
}

// identify returns the next hop that a route leads to, or tables.BGP if it is none of them. A
// multipath route has no gateway of its own, and so is none.
func identify(route *netlink.Route, hops map[tables.HopID]tables.NextHop, ports map[tables.HopID]int) tables.HopID {
	if route == nil {
		return tables.BGP
	}
	gateway, _ := netip.AddrFromSlice(route.Gw)
	gateway = gateway.Unmap()
	var guesses []tables.HopID
	for id, hop := range hops {
		switch {
		case ports[id] != route.LinkIndex:
		case hop.Has(gateway):
			return id
		case gateway.Is6() && gateway.IsLinkLocalUnicast() && hop.IPv6.IsValid() && !hop.LinkLocal.IsValid():
			// Routing daemons install the link-local next hop, which few people declare.
			guesses = append(guesses, id)
		}
	}
	if len(guesses) == 1 {
		return guesses[0]
	}
	return tables.BGP
}
