// Package partition gives prefixes to switches, in shards of bounded size. It is a pure function
// of the sets and of the shards that exist, and leaves in place whatever may stay.
package partition

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/gaissmai/bart"
)

// Prefix is a destination and its declared demand, which is 0 if unknown.
type Prefix struct {
	Prefix    netip.Prefix
	DemandBps int64
}

// Set is one PrefixSet.
type Set struct {
	Name     string
	Prefixes []Prefix
	// Switches may take its prefixes. With none, the set still keeps other sets from them.
	Switches   []string
	Everywhere bool
}

// Shard is some of one set's prefixes on one switch, in order.
type Shard struct {
	Name, Switch, Set string
	Prefixes          []Prefix
	// LeaveAlone has the prefixes of any set that lie within these, and are not on this switch.
	LeaveAlone []netip.Prefix
}

// Outcome says what became of one set's prefixes.
type Outcome struct {
	Distinct, Assigned int
	// Lost lists the prefixes that belong to another set.
	Lost []Loss
}

// Loss is a prefix that another set has won.
type Loss struct {
	Prefix netip.Prefix
	Winner string
}

type place struct{ switchName, set string }

// load orders switches by declared demand, and then by the number of prefixes.
type load struct {
	bps      float64
	prefixes int
}

// Plan returns the shards that should exist, and each set's outcome by name. Sets come in order
// of precedence: a prefix belongs to the first that lists it.
func Plan(sets []Set, current []Shard) ([]Shard, map[string]Outcome) {
	holders := map[netip.Prefix][]string{}
	for _, shard := range current {
		for _, p := range shard.Prefixes {
			holders[p.Prefix] = append(holders[p.Prefix], shard.Switch)
		}
	}
	placed, loads := map[place][]Prefix{}, map[string]load{}
	put := func(switchName, set string, p Prefix) {
		at := place{switchName, set}
		placed[at] = append(placed[at], p)
		loads[switchName] = load{loads[switchName].bps + float64(p.DemandBps), loads[switchName].prefixes + 1}
	}

	type newcomer struct {
		Prefix
		set *Set
	}
	var newcomers []newcomer
	owned, outcomes := claim(sets)
	for i := range sets {
		set := &sets[i]
		if len(set.Switches) == 0 {
			continue
		}
		for _, p := range owned[set.Name] {
			holder := slices.IndexFunc(set.Switches, func(name string) bool { return slices.Contains(holders[p.Prefix], name) })
			switch n := int64(len(set.Switches)); {
			case set.Everywhere:
				for _, name := range set.Switches {
					put(name, set.Name, Prefix{p.Prefix, p.DemandBps/n + min(1, p.DemandBps%n)})
				}
			case holder >= 0:
				put(set.Switches[holder], set.Name, p)
			default:
				newcomers = append(newcomers, newcomer{p, set})
			}
		}
	}

	// Largest first, each to the least loaded switch.
	slices.SortStableFunc(newcomers, func(a, b newcomer) int { return cmp.Compare(b.DemandBps, a.DemandBps) })
	for _, n := range newcomers {
		put(slices.MinFunc(n.set.Switches, func(a, b string) int {
			byCount := cmp.Compare(loads[a].prefixes, loads[b].prefixes)
			if n.DemandBps == 0 {
				return byCount
			}
			return cmp.Or(cmp.Compare(loads[a].bps, loads[b].bps), byCount)
		}), n.set.Name, n.Prefix)
	}
	shards := pack(placed, current)
	carveOut(shards, owned)
	return shards, outcomes
}

// carveOut fills in LeaveAlone. A switch would otherwise steer such a prefix by the Objective of
// the one around it.
func carveOut(shards []Shard, owned map[string][]Prefix) {
	var holders bart.Table[[]*Shard]
	for i := range shards {
		for _, p := range shards[i].Prefixes {
			held, _ := holders.Get(p.Prefix)
			holders.Insert(p.Prefix, append(held, &shards[i]))
		}
	}
	for _, prefixes := range owned {
		for _, p := range prefixes {
			var settled []string
			// The prefix itself comes first, and then those around it, nearest first.
			for around, held := range holders.Supernets(p.Prefix) {
				for _, shard := range held {
					if around != p.Prefix && !slices.Contains(settled, shard.Switch) {
						shard.LeaveAlone = append(shard.LeaveAlone, p.Prefix)
					}
					settled = append(settled, shard.Switch)
				}
			}
		}
	}
	for _, shard := range shards {
		slices.SortFunc(shard.LeaveAlone, netip.Prefix.Compare)
	}
}

// claim gives each prefix to the first set that lists it.
func claim(sets []Set) (map[string][]Prefix, map[string]Outcome) {
	owned, outcomes, owners := map[string][]Prefix{}, map[string]Outcome{}, map[netip.Prefix]string{}
	for _, set := range sets {
		var outcome Outcome
		seen := make(map[netip.Prefix]bool, len(set.Prefixes))
		for _, p := range set.Prefixes {
			if seen[p.Prefix] {
				continue
			}
			seen[p.Prefix] = true
			if winner, taken := owners[p.Prefix]; taken {
				outcome.Lost = append(outcome.Lost, Loss{p.Prefix, winner})
				continue
			}
			owners[p.Prefix], owned[set.Name] = set.Name, append(owned[set.Name], p)
		}
		outcome.Distinct = len(seen)
		if len(set.Switches) > 0 {
			outcome.Assigned = len(owned[set.Name])
		}
		outcomes[set.Name] = outcome
	}
	return owned, outcomes
}
