package steer

import (
	"math"
	"net/netip"
	"time"
)

const (
	// A prefix that is left out of full tables, and has no declared demand, is let in for
	// trialTime to be measured, every trialEvery. A few begin each trialTime.
	trialTime, trialEvery = 10 * time.Second, time.Hour
	trialsPerThousand     = 10
)

// trial is when a prefix was last let in to be measured, and its demand when it was last in.
type trial struct {
	began time.Time
	bps   float64
}

// rank fills in a demand for the prefixes that declare none.
func (t *tick) rank(wanted []Prefix) {
	starts := 0
	if !t.Now.Before(t.nextTrial) {
		starts, t.nextTrial = 1+len(t.prefixes)*trialsPerThousand/1000, t.Now.Add(trialTime)
	}
	trials := make(map[netip.Prefix]trial, len(t.trials))
	for i, want := range wanted {
		if want.DemandBps > 0 {
			continue
		}
		last, p := t.trials[want.Prefix], t.prefixes[want.Prefix]
		if wanted[i].DemandBps = last.bps; p != nil {
			// Of two that are about as busy, the one that is already there keeps its place.
			last.bps, wanted[i].DemandBps = p.demand.value, 1+p.demand.value*(1+2*demandBand)
		} else if starts > 0 && len(t.prefixes) > 0 && t.Now.Sub(last.began) > trialEvery {
			last.began, starts = t.Now, starts-1
		}
		if t.Now.Sub(last.began) < trialTime {
			wanted[i].DemandBps = math.Inf(1)
		}
		trials[want.Prefix] = last
	}
	t.trials = trials
}
