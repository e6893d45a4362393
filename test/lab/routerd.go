package lab

import (
	"context"
	"fmt"
	"os"

	api "github.com/osrg/gobgp/v3/api"
	"github.com/osrg/gobgp/v3/pkg/server"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/routescout/routescout/internal/routes"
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
	prefix, path, err := routes.Decode(best)
	if err != nil {
		return err
	}
	route := &netlink.Route{Dst: ipNet(prefix), Protocol: unix.RTPROT_BGP}
	if best.GetIsWithdraw() {
		return netlink.RouteDel(route)
	}
	route.Gw = path.NextHop.Addr.AsSlice()
	return netlink.RouteReplace(route)
}
