package steer

import (
	"math"
	"time"

	"github.com/routescout/routescout/internal/estimate"
	"github.com/routescout/routescout/internal/tables"
)

const (
	// demandBand and backgroundBand are the changes that the solver is not told of, as shares
	// of the demand and of the link's capacity.
	demandBand     = 0.1
	backgroundBand = 0.02
)

// steady follows a noisy value in jumps. The solver is exact, and would move slots for every
// flicker in its input.
type steady struct {
	value float64
	set   bool
}

// follow jumps to value if the two are more than band apart.
func (s *steady) follow(value, band float64) float64 {
	if !s.set || math.Abs(s.value-value) > band {
		s.value, s.set = value, true
	}
	return s.value
}

// link is the state of one next hop's link.
type link struct {
	lastBytes     *uint64
	unmanaged     estimate.Rate
	backgroundBps steady
}

// measure takes in the counters: evidence on each path, demand, and background load.
func (t *tick) measure() {
	var elapsed time.Duration
	if !t.lastTick.IsZero() {
		elapsed = max(0, t.Now.Sub(t.lastTick))
	}
	fade := estimate.FadeAfter(elapsed)
	var managedBytes [tables.MaxHopID + 1]float64
	for _, p := range t.managed {
		home := t.Counters.Choices[p.id]
		homeMoved := home != p.home
		p.home = home
		for _, path := range p.paths {
			path.evidence.Age(fade)
		}
		bytes, read := 0.0, false
		for owner := range p.layout.Owners().All() {
			delta, ok := p.meters[owner].advance(t.Counters)
			if !ok {
				continue
			}
			bytes, read = bytes+float64(delta.Bytes), true
			managedBytes[p.exit(owner)] += float64(delta.Bytes)
			// When BGP changed its mind, nobody knows which exit these samples took.
			if owner != tables.BGP || !homeMoved {
				p.path(p.exit(owner)).evidence.Add(delta)
			}
		}
		if read {
			p.rate.Add(bytes, elapsed)
		}
		if p.declaredBps > 0 {
			p.demand.follow(p.declaredBps, 0)
		} else {
			p.demand.follow(p.rate.Bps(), demandBand*p.rate.Bps())
		}
	}

	for id := range t.links {
		if _, ok := t.hops[id]; !ok {
			delete(t.links, id)
		}
	}
	for id, hop := range t.hops {
		if t.links[id] == nil {
			t.links[id] = &link{}
		}
		if sent, ok := t.Counters.LinkBytes[id]; ok {
			l := t.links[id]
			if l.lastBytes != nil && sent >= *l.lastBytes {
				l.unmanaged.Add(float64(sent-*l.lastBytes)-managedBytes[id], elapsed)
			}
			l.lastBytes = &sent
			l.backgroundBps.follow(l.unmanaged.Bps(), backgroundBand*hop.CapacityBps)
		}
	}
}

// advance returns what was counted since the last reading. The first reading of an aggregator
// only sets the baseline, since it may hold an earlier path's counts.
func (m *meter) advance(c tables.Counters) (tables.Aggregator, bool) {
	if m == nil {
		return tables.Aggregator{}, false
	}
	now, ok := c.Aggregators[m.index]
	if !ok {
		return tables.Aggregator{}, false
	}
	last := m.last
	m.last = &now
	if last == nil {
		return tables.Aggregator{}, false
	}
	return now.Since(*last)
}
