// Package estimate turns aggregator readings into delay and loss with their uncertainty.
//
// Evidence is summed over three time scales at once. Estimates come from the longest, which
// is the most precise; when a shorter one clearly disagrees with it, the path has changed, and the
// older evidence is dropped. Evidence fades, so a path that gets no traffic becomes unknown again.
//
// No type here is safe for concurrent use.
package estimate

import (
	"math"
	"time"

	"github.com/routescout/routescout/internal/tables"
)

const (
	// confidence is the half-width of an Estimate's interval, in standard errors.
	confidence = 3
	// change is how many standard errors apart two time scales must be to show a change. It is
	// stricter than confidence because every path is tested on every tick.
	change = 4

	minHandshakes = 5
	minSegments   = 50
)

var halfLives = [...]time.Duration{500 * time.Millisecond, 4 * time.Second, 30 * time.Second}

// Estimate is a mean and the interval that very likely holds the true value.
type Estimate struct {
	Mean, Low, High float64
	// Samples is the evidence behind it, with older samples counting for less.
	Samples float64
	// Known is false when there is too little evidence to act on.
	Known bool
}

// Apart reports whether the two intervals have no value in common.
func (e Estimate) Apart(other Estimate) bool { return e.High < other.Low || other.High < e.Low }

// Fade says how much evidence of each time scale is left after some time.
type Fade [len(halfLives)]float64

// FadeAfter is computed once a tick, for all paths.
func FadeAfter(elapsed time.Duration) Fade {
	var f Fade
	for i, h := range halfLives {
		f[i] = math.Exp2(-elapsed.Seconds() / h.Seconds())
	}
	return f
}

// Path holds the evidence on one path. The zero value has none.
type Path struct {
	client, server   scales[moments]
	loss, unanswered scales[ratio]
}

// Age lets the evidence fade.
func (p *Path) Age(f Fade) {
	p.client.age(f)
	p.server.age(f)
	p.loss.age(f)
	p.unanswered.age(f)
}

// Add takes in what an aggregator counted since its last reading.
func (p *Path) Add(d tables.Aggregator) {
	p.client.add(momentsOf(d.Client))
	p.server.add(momentsOf(d.Server))
	p.loss.add(ratio{trials: float64(d.Segments), hits: float64(d.Retransmissions), bursts: float64(d.LossBursts)})
	lost := float64(d.UnansweredSYNs)
	p.unanswered.add(ratio{trials: lost + float64(d.Client.Count), hits: lost, bursts: lost})
}

// ClientDelayMs is the round-trip delay of connections opened from inside.
func (p *Path) ClientDelayMs() Estimate { return p.client.longest().estimate() }

// ServerDelayMs is the round-trip delay of connections opened from outside.
func (p *Path) ServerDelayMs() Estimate { return p.server.longest().estimate() }

// LossPercent is the share of segments that were sent again.
func (p *Path) LossPercent() Estimate { return p.loss.longest().percent(minSegments) }

// UnansweredPercent is the share of handshakes whose first SYN got no answer.
func (p *Path) UnansweredPercent() Estimate { return p.unanswered.longest().percent(minHandshakes) }

type evidence[T comparable] interface {
	comparable
	plus(T) T
	times(float64) T
	// contradicts reports whether this recent evidence can't come from what produced older.
	contradicts(older T) bool
}

type scales[T evidence[T]] [len(halfLives)]T

func (s *scales[T]) age(f Fade) {
	for i := range s {
		s[i] = s[i].times(f[i])
	}
}

func (s *scales[T]) add(sample T) {
	var none T
	if sample == none {
		return
	}
	for i := range s {
		s[i] = s[i].plus(sample)
	}
	for short := range s {
		for long := short + 1; long < len(s); long++ {
			if s[short].contradicts(s[long]) {
				s[long] = s[short]
			}
		}
	}
}

func (s *scales[T]) longest() T { return s[len(s)-1] }
