package lab

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/safchain/ethtool"
	"github.com/vishvananda/netlink"
)

// SetOffloads turns segmentation and receive offloads on or off for an interface.
func (h *Host) SetOffloads(name string, on bool) error {
	return h.setFeatures(name, map[string]bool{
		"tx-tcp-segmentation": on, "tx-tcp6-segmentation": on, "tx-generic-segmentation": on, "rx-gro": on,
	})
}

func (h *Host) setFeatures(name string, features map[string]bool) error {
	return h.Do(func() error {
		tool, err := ethtool.NewEthtool()
		if err != nil {
			return err
		}
		defer tool.Close()
		return tool.Change(name, features)
	})
}

// Statistics returns an interface's counters.
func (l *Lab) Statistics(h *Host, name string) netlink.LinkStatistics {
	link, err := h.Netlink.LinkByName(name)
	l.Must(err)
	return *link.Attrs().Statistics
}

// TCPCounter returns one of the counters in the host's /proc/net/snmp or netstat.
func (l *Lab) TCPCounter(h *Host, name string) (value int) {
	l.Must(h.Do(func() error {
		for _, file := range []string{"snmp", "netstat"} {
			content, err := os.ReadFile("/proc/thread-self/net/" + file)
			if err != nil {
				return err
			}
			// A line of names is followed by a line of values.
			lines := strings.Split(string(content), "\n")
			for i, line := range lines {
				if column := slices.Index(strings.Fields(line), name); column > 0 && strings.HasPrefix(line, "Tcp") {
					value, err = strconv.Atoi(strings.Fields(lines[i+1])[column])
					return err
				}
			}
		}
		return fmt.Errorf("the kernel has no TCP counter %s", name)
	}))
	return value
}
