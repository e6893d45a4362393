package steer

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/routescout/routescout/internal/slots"
)

// admit brings the managed prefixes in line with the intent, as far as the tables have room.
func (t *tick) admit() {
	fits := t.fitting()
	for key, p := range t.prefixes {
		if !fits[key] {
			t.ids.release(p.id)
			for _, m := range p.meters.items {
				t.aggregators.release(m.index)
			}
			delete(t.prefixes, key)
		}
	}
	for i := range t.Intent.Objectives {
		objective := &t.Intent.Objectives[i]
		for _, want := range objective.Prefixes {
			p := t.prefixes[want.Prefix]
			if p == nil && fits[want.Prefix] {
				if id, ok := t.ids.take(); ok {
					p = newPrefix(want.Prefix, id, slots.New(nil))
					t.prefixes[want.Prefix] = p
				}
			}
			if p == nil {
				t.out.Outcomes[want.Prefix] = Outcome{LeftOut: true}
				continue
			}
			p.objective, p.declaredBps, p.route = objective, want.DemandBps, t.Routes[want.Prefix]
			p.outcome, p.recovered = Outcome{}, false
			t.managed = append(t.managed, p)
		}
	}
}

// room is an amount of table space.
type room struct{ ids, aggregators, ipv4, ipv6 int }

func (r room) less(o room) room {
	return room{r.ids - o.ids, r.aggregators - o.aggregators, r.ipv4 - o.ipv4, r.ipv6 - o.ipv6}
}

func (r room) overdrawn() bool { return min(r.ids, r.aggregators, r.ipv4, r.ipv6) < 0 }

func (t *tick) need(key netip.Prefix) room {
	route := t.Routes[key]
	need := room{ids: 1, aggregators: 1 + route.Hops.Len(), ipv4: 1 + len(route.Exceptions)}
	if key.Addr().Is6() {
		need.ipv4, need.ipv6 = 0, need.ipv4
	}
	return need
}

// fitting returns the prefixes that get room: all of them, or else the busiest.
func (t *tick) fitting() map[netip.Prefix]bool {
	free := room{t.limits.Prefixes, t.limits.Aggregators, t.limits.PrefixEntries, t.limits.PrefixEntries}
	var wanted []Prefix
	left := free
	for _, o := range t.Intent.Objectives {
		wanted = append(wanted, o.Prefixes...)
		for _, want := range o.Prefixes {
			left = left.less(t.need(want.Prefix))
		}
	}
	if left.overdrawn() {
		for i, want := range wanted {
			if p := t.prefixes[want.Prefix]; p != nil && want.DemandBps == 0 {
				// Of two idle prefixes, the one that is already there keeps its place.
				wanted[i].DemandBps = max(1, p.demand.value)
			}
		}
		slices.SortStableFunc(wanted, func(a, b Prefix) int { return cmp.Compare(b.DemandBps, a.DemandBps) })
	}
	fits := make(map[netip.Prefix]bool, len(wanted))
	for _, want := range wanted {
		if rest := free.less(t.need(want.Prefix)); !rest.overdrawn() {
			free, fits[want.Prefix] = rest, true
		}
	}
	return fits
}
