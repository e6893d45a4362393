package pipeline

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/routescout/routescout/internal/tables"
)

// StationOf returns where a P4 switch finds a next hop. With an error it still returns all that
// is usable.
func StationOf(hop tables.NextHop) (tables.Station, error) {
	port, err := strconv.ParseUint(hop.Port, 10, portBits)
	if err != nil {
		err = fmt.Errorf("on a P4 switch the port must be a number below %d, not %q", 1<<portBits, hop.Port)
	} else if hop.MAC == (tables.MAC{}) {
		err = errors.New("on a P4 switch it needs a mac")
	}
	return tables.Station{Port: uint16(port), MAC: hop.MAC}, err
}

func hopAt(station tables.Station) tables.NextHop {
	return tables.NextHop{Port: strconv.Itoa(int(station.Port)), MAC: station.MAC}
}

func toMAC(value []byte) tables.MAC { return tables.MAC(pad(value, len(tables.MAC{}))) }

func stationParams(station tables.Station) [][]byte {
	return [][]byte{fromUint(uint32(station.Port)), Shortest(station.MAC[:])}
}

func (s *Schema) stationParam(e *p4v1.TableEntry, a action) tables.Station {
	return tables.Station{Port: uint16(toUint(s.param(e, a, 0))), MAC: toMAC(s.param(e, a, 1))}
}

func stationKey(station tables.Station) []*p4v1.FieldMatch {
	values := stationParams(station)
	return []*p4v1.FieldMatch{exactBytes(values[0]), exactBytes(values[1])}
}

func (s *Schema) stationOf(e *p4v1.TableEntry, t Table) tables.Station {
	return tables.Station{Port: uint16(toUint(s.key(e, t, 0).GetExact().GetValue())), MAC: toMAC(s.key(e, t, 1).GetExact().GetValue())}
}

// ExitEntry builds an entry of Exits.
func (s *Schema) ExitEntry(station tables.Station, id tables.HopID) *p4v1.TableEntry {
	return s.entry(Exits, stationKey(station), routedVia, fromUint(uint32(id)))
}

// StationEntry builds an entry of Stations.
func (s *Schema) StationEntry(station tables.Station, inside bool) *p4v1.TableEntry {
	flag := []byte{0}
	if inside {
		flag[0] = 1
	}
	return s.entry(Stations, stationKey(station), accept, flag)
}

// SourceEntry builds an entry of Sources.
func (s *Schema) SourceEntry(port uint16, mac tables.MAC) *p4v1.TableEntry {
	return s.entry(Sources, []*p4v1.FieldMatch{exactKey(uint32(port))}, sendFrom, Shortest(mac[:]))
}

// RouteEntry builds an entry of either table of routes.
func (s *Schema) RouteEntry(prefix netip.Prefix, to tables.Station) *p4v1.TableEntry {
	t, key := prefixKey(prefix, RoutesV4, RoutesV6)
	if to == tables.ToHost {
		return s.entry(t, key, toHost)
	}
	return s.entry(t, key, forward, stationParams(to)...)
}
