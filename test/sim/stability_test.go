package sim

import (
	"fmt"
	"testing"
	"time"

	"github.com/routescout/routescout/internal/steer"
)

func TestEqualNoisyPathsStayStill(t *testing.T) {
	t.Parallel()
	w := NewWorld(seed())
	objective := Objective(minBoth)
	objective.DelayMs.Max, objective.LossPercent.Max = new(150.0), new(2.0)
	noisy := Path{DelayMs: 40, JitterMs: 8, LossPercent: 0.5, BurstSize: 4}
	s := w.AddSite(objective, 100, Traffic{}, noisy, noisy, noisy)
	for i, d := range s.Destinations {
		// From probes that are barely measured to ones with plenty, with scans on top.
		rate := float64(int(10) << (i % 5))
		d.Traffic = Traffic{Handshakes: rate, Segments: 100 * rate, Scans: float64(i%2) * 1.5 * rate}
	}
	measured := 0
	run(t, w, time.Hour)
	for _, outcome := range s.Output.Outcomes {
		if !outcome.Unmeasured {
			measured++
		}
	}
	// Stillness would prove nothing if the agent had no evidence to be fooled by.
	needless := moves(s, time.Time{})
	t.Logf("%d needless shifts in an hour; %d of 100 prefixes are measured", len(needless), measured)
	if len(needless) > 1 || measured < 80 {
		t.Errorf("want at most 1, with all but the quietest fifth measured:%s", story(needless))
	}
}

// settles checks the second hour of sites whose faster path b has room for half of their traffic.
func settles(t *testing.T, sites int, objective steer.Objective) {
	w := NewWorld(seed())
	narrow := fast
	narrow.Bottleneck = w.AddBottleneck(float64(sites)*busy.Bps()/2, 100)
	for range sites {
		w.AddSite(objective, 1, busy, slow, narrow)
	}
	var steps, congested, delaySum float64
	observe := func() {
		delayMs, _ := narrow.Now()
		if steps++; delayMs > slow.DelayMs {
			congested++
		}
		onB := narrow.Bottleneck.LoadBps / busy.Bps() / float64(sites)
		delaySum += onB*delayMs + (1-onB)*slow.DelayMs
	}
	run(t, w, time.Hour, observe)
	if delaySum/steps >= slow.DelayMs {
		t.Errorf("the first hour's mean delay is %.1f ms, no better than BGP's", delaySum/steps)
	}
	steps, congested, delaySum = 0, 0, 0
	settled := w.Now
	run(t, w, time.Hour, observe)

	shifts := 0
	for _, s := range w.Sites {
		shifts += len(moves(s, settled))
	}
	// The best is half of the traffic at 20 ms and half at 50.
	gain := (slow.DelayMs - delaySum/steps) / 15
	t.Logf("second hour: %.1f shifts a site, %.0f%% of the possible gain, worse than BGP %.2f%% of the time",
		float64(shifts)/float64(sites), 100*gain, 100*congested/steps)
	// A retry is a step and its undoing, and there are at most four an hour.
	if shifts > 12*sites || gain < 0.75 || congested/steps > 0.01 {
		t.Errorf("want at most 12 shifts, 75%% of the gain, and 1%% of the time. One site's shifts:%s", story(moves(w.Sites[0], time.Time{})))
	}
}

func TestRemoteBottleneck(t *testing.T) {
	limited := Objective(minDelay)
	limited.DelayMs.Max, limited.LossPercent.Max = new(80.0), new(0.5)
	for name, objective := range map[string]steer.Objective{"goal": Objective(minDelay), "limits": limited} {
		for _, sites := range []int{1, 10} {
			t.Run(fmt.Sprint(name, "/", sites), func(t *testing.T) {
				t.Parallel()
				settles(t, sites, objective)
			})
		}
	}
}
