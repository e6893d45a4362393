package lab

import (
	"context"
	"fmt"
	"net/netip"
	"os"

	api "github.com/osrg/gobgp/v3/api"
	"github.com/osrg/gobgp/v3/pkg/apiutil"
	"github.com/osrg/gobgp/v3/pkg/packet/bgp"
	"github.com/osrg/gobgp/v3/pkg/server"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// routerSpec is a router helper's argument.
type routerSpec struct {
	// Socket serves GoBGP's API.
	Socket string
	// Install puts the best routes in the kernel's main table.
	Install bool
}

// runRouter is a BGP daemon. GoBGP opens sockets from many goroutines, so one that lives in a
// host's network namespace has to be a process.
func runRouter(spec routerSpec) error {
	daemon := server.NewBgpServer(server.GrpcListenAddress("unix://" + spec.Socket))
	go daemon.Serve()
	if spec.Install {
		best := &api.WatchEventRequest_Table{Filters: []*api.WatchEventRequest_Table_Filter{{Type: api.WatchEventRequest_Table_Filter_BEST, Init: true}}}
		if err := daemon.WatchEvent(context.Background(), &api.WatchEventRequest{Table: best}, func(event *api.WatchEventResponse) {
			for _, path := range event.GetTable().GetPaths() {
				if err := install(path); err != nil {
					fmt.Fprintln(os.Stderr, "install a route:", err)
				}
			}
		}); err != nil {
			return err
		}
	}
	select {}
}

func install(best *api.Path) error {
	nlri, err := apiutil.GetNativeNlri(best)
	if err != nil {
		return err
	}
	prefix, err := netip.ParsePrefix(nlri.String())
	if err != nil {
		return err
	}
	route := &netlink.Route{Dst: ipNet(prefix), Protocol: unix.RTPROT_BGP}
	if best.GetIsWithdraw() {
		return netlink.RouteDel(route)
	}
	attributes, err := apiutil.GetNativePathAttributes(best)
	if err != nil {
		return err
	}
	for _, attribute := range attributes {
		switch a := attribute.(type) {
		case *bgp.PathAttributeNextHop:
			route.Gw = a.Value
		case *bgp.PathAttributeMpReachNLRI:
			route.Gw = a.Nexthop
		}
	}
	return netlink.RouteReplace(route)
}
