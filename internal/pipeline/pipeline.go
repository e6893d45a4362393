// Package pipeline is the P4Runtime face of RouteScout's tables: their names, the P4Info of the
// Linux switch, and the translation between entries and the types of package tables.
//
// Everything is found by name, so a switch may give the tables any ids.
package pipeline

import (
	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/routescout/routescout/internal/tables"
)

// Table is one of RouteScout's tables.
type Table int

// The tables. Pinned entries hold the ids that P4Info derives from this order, so only append.
const (
	PrefixesV4 Table = iota
	PrefixesV6
	Forwarding
	Monitoring
	NextHops
	// Choices is filled by the switch: for each prefix id, the next hop in the router's own table.
	Choices
	// Heartbeat has only a default action. Setting it to alive lets the switch steer for that
	// long, after which it reads back as silent.
	Heartbeat
	numTables
)

type action int

// The actions. Only append, as for the tables.
const (
	leaveAlone action = iota
	manage
	steer
	monitor
	via
	routedVia
	silent
	alive
	numActions
)

const (
	aggregatorsName = "routescout.aggregators"
	linkBytesName   = "routescout.link_bytes"
	healthName      = "routescout.health"
	// portType is translated from a string: on Linux, the interface's name.
	portType = "port_t"
)

// field is a key field or an action parameter. A width of 0 means a port.
type field struct {
	name  string
	bits  int32
	match configv1.MatchField_MatchType
}

const (
	exact   = configv1.MatchField_EXACT
	lpm     = configv1.MatchField_LPM
	inRange = configv1.MatchField_RANGE
)

var (
	prefixID = field{"prefix_id", 16, exact}
	flowHash = field{"flow_hash", 16, inRange}
	nextHop  = field{"next_hop", tables.HopBits, exact}
)

var tableSpecs = [numTables]struct {
	name    string
	key     []field
	actions []action // the first is the default
}{
	PrefixesV4: {"routescout.prefixes_v4", []field{{"destination", 32, lpm}}, []action{leaveAlone, manage}},
	PrefixesV6: {"routescout.prefixes_v6", []field{{"destination", 128, lpm}}, []action{leaveAlone, manage}},
	Forwarding: {"routescout.forwarding", []field{prefixID, flowHash}, []action{leaveAlone, steer}},
	Monitoring: {"routescout.monitoring", []field{prefixID, flowHash}, []action{leaveAlone, monitor}},
	NextHops:   {"routescout.next_hops", []field{nextHop}, []action{leaveAlone, via}},
	Choices:    {"routescout.choices", []field{prefixID}, []action{leaveAlone, routedVia}},
	Heartbeat:  {"routescout.heartbeat", nil, []action{silent, alive}},
}

var actionSpecs = [numActions]struct {
	name   string
	params []field
}{
	leaveAlone: {"routescout.leave_alone", nil},
	manage:     {"routescout.manage", []field{prefixID}},
	steer:      {"routescout.steer", []field{nextHop}},
	monitor:    {"routescout.monitor", []field{{name: "index", bits: 24}}},
	via: {"routescout.via", []field{
		{name: "port"}, {name: "ipv4", bits: 32}, {name: "ipv6", bits: 128}, {name: "link_local", bits: 128},
	}},
	routedVia: {"routescout.routed_via", []field{nextHop}},
	silent:    {"routescout.silent", nil},
	alive:     {"routescout.alive", []field{{name: "grace_ms", bits: 32}}},
}

func (t Table) String() string { return tableSpecs[t].name }
