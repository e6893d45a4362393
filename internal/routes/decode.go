package routes

import (
	"fmt"
	"net"
	"net/netip"

	api "github.com/osrg/gobgp/v3/api"
	"github.com/osrg/gobgp/v3/pkg/apiutil"
	"github.com/osrg/gobgp/v3/pkg/packet/bgp"
)

const defaultLocalPref = 100

func addrOf(ip net.IP) netip.Addr {
	addr, _ := netip.AddrFromSlice(ip)
	return addr.Unmap()
}

// Decode reads one of GoBGP's paths. If only the attributes are at fault, the error comes with a
// valid prefix and the path's name, so that the caller can withdraw it.
func Decode(in *api.Path) (netip.Prefix, Path, error) {
	var nlri api.IPAddressPrefix
	if err := in.GetNlri().UnmarshalTo(&nlri); err != nil {
		return netip.Prefix{}, Path{}, fmt.Errorf("not a unicast route: %w", err)
	}
	addr, err := netip.ParseAddr(nlri.GetPrefix())
	if err != nil {
		return netip.Prefix{}, Path{}, err
	}
	prefix, err := addr.Prefix(int(nlri.GetPrefixLen()))
	if err != nil {
		return netip.Prefix{}, Path{}, err
	}
	path := Path{Peer: addrOf(net.ParseIP(in.GetNeighborIp())), ID: in.GetIdentifier(), LocalPref: defaultLocalPref}
	attributes, err := apiutil.GetNativePathAttributes(in)
	if err != nil {
		return prefix, path, fmt.Errorf("attributes of %s: %w", prefix, err)
	}
	for _, attribute := range attributes {
		switch a := attribute.(type) {
		case *bgp.PathAttributeNextHop:
			// An update can carry both families, and then MP_REACH has the IPv6 next hop.
			if addr.Is4() {
				path.NextHop.Addr = addrOf(a.Value)
			}
		case *bgp.PathAttributeMpReachNLRI:
			if (a.AFI == bgp.AFI_IP) == addr.Is4() {
				path.NextHop = NextHop{addrOf(a.Nexthop), addrOf(a.LinkLocalNexthop)}
			}
		case *bgp.PathAttributeLocalPref:
			path.LocalPref = a.Value
		case *bgp.PathAttributeOrigin:
			path.Origin = a.Value
		case *bgp.PathAttributeMultiExitDisc:
			path.MED = a.Value
		case *bgp.PathAttributeAsPath:
			for _, segment := range a.Value {
				if path.ASPathLength == 0 && segment.GetType() == bgp.BGP_ASPATH_ATTR_TYPE_SEQ && len(segment.GetAS()) > 0 {
					path.NeighbourAS = segment.GetAS()[0]
				}
				path.ASPathLength += segment.ASLen()
			}
		}
	}
	return prefix, path, nil
}
