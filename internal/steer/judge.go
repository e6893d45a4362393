package steer

import (
	"math"
	"time"

	"github.com/routescout/routescout/internal/estimate"
	"github.com/routescout/routescout/internal/tables"
)

// metric is one of the two things that are measured.
type metric int

const (
	delay metric = iota
	loss
	numMetrics
)

const (
	// healedShare of a limit is where a path that broke it counts as good again.
	healedShare = 0.8
	// A dead path is tried again after firstRetry, and then ever less often.
	firstRetry = 15 * time.Second
	lastRetry  = 10 * time.Minute
)

// path is the state of a prefix over one next hop.
type path struct {
	evidence estimate.Path
	metrics  [numMetrics]belief
	dead     bool
	retryAt  time.Time
	retry    time.Duration
}

// belief is what is taken to be true of one metric of one path.
type belief struct {
	estimate.Estimate
	held   steady
	broken bool
	// differs holds the next hops that this path has been shown to differ from.
	differs tables.HopSet
}

func (o *Objective) bounds(m metric) Bounds {
	if m == delay {
		return o.DelayMs
	}
	return o.LossPercent
}

// needs reports whether the Objective's goals or limits depend on a metric.
func (o *Objective) needs(m metric) bool {
	for _, g := range o.Goals {
		if m == delay && g.Minimize.Delay > 0 || m == loss && g.Minimize.Loss > 0 {
			return true
		}
	}
	return o.bounds(m).Max != nil
}

// measured reports whether there is evidence enough to move traffic to or from the path. Even a
// goal such as price needs a sign that the path works.
func (o *Objective) measured(p *path) bool {
	d, l := p.metrics[delay].Known, p.metrics[loss].Known
	return (d || l) && (d || !o.needs(delay)) && (l || !o.needs(loss))
}

// judge turns the evidence on a prefix's paths into beliefs.
func (t *tick) judge(p *prefix) {
	// The two kinds of delay differ in bias, so all of a prefix's paths use the same one.
	serverLead := 0
	for _, path := range p.paths {
		if path.evidence.ServerDelayMs().Known {
			serverLead++
		}
		if path.evidence.ClientDelayMs().Known {
			serverLead--
		}
	}
	for _, path := range p.paths {
		delayMs := path.evidence.ClientDelayMs()
		if serverLead > 0 {
			delayMs = path.evidence.ServerDelayMs()
		}
		path.metrics[delay].update(delayMs, p.objective.DelayMs)
		path.metrics[loss].update(path.evidence.LossPercent(), p.objective.LossPercent)
	}
	for hop := range p.candidates.All() {
		t.judgeLife(p, hop)
	}
}

func (b *belief) update(e estimate.Estimate, bounds Bounds) {
	b.Estimate = e
	if !e.Known {
		b.held, b.differs = steady{}, 0
		return
	}
	if slack := bounds.MinGain / 4; !b.held.set || b.held.value < e.Low-slack || b.held.value > e.High+slack {
		b.held.follow(e.Mean, 0)
	}
	switch {
	case bounds.Max == nil || e.Mean <= *bounds.Max*healedShare:
		b.broken = false
	case e.Low > *bounds.Max:
		b.broken = true
	case e.High < *bounds.Max:
		b.broken = false
	}
}

// looksDead reports whether a path clearly delivers less than half of what another does. Judging
// by comparison keeps a destination that is down, or a scan, from condemning every path.
func (p *prefix) looksDead(hop tables.HopID) bool {
	failures := [...]func(*estimate.Path) estimate.Estimate{(*estimate.Path).UnansweredPercent, (*estimate.Path).LossPercent}
	for _, failed := range failures {
		atMost := 100 - failed(&p.path(hop).evidence).Low
		if atMost >= 50 {
			continue
		}
		for other := range p.candidates.Without(hop).All() {
			if atMost < (100-failed(&p.path(other).evidence).High)/2 {
				return true
			}
		}
	}
	return false
}

func (t *tick) judgeLife(p *prefix, hop tables.HopID) {
	path := p.path(hop)
	if path.dead && p.width(hop) == 0 {
		// It must prove itself afresh when it is probed again.
		path.evidence = estimate.Path{}
	}
	switch {
	case p.looksDead(hop):
		if !path.dead {
			if t.Now.Sub(path.retryAt) > lastRetry {
				path.retry = 0
			}
			path.retry = min(max(2*path.retry, firstRetry), lastRetry)
		}
		path.dead, path.retryAt = true, t.Now.Add(path.retry)
	case !t.Now.Before(path.retryAt):
		path.dead = false
	}
}

// figure is what the solver is told of one metric of one path.
type figure struct {
	value  float64
	broken bool
}

// compare returns one metric for each of hops. A path that has not been shown to differ from the
// one carrying most traffic gets that path's value, and the solver moves nothing for a tie.
func (t *tick) compare(p *prefix, hops tables.HopSet, m metric) []figure {
	bounds, mainHop := p.objective.bounds(m), p.widest(hops)
	main := &p.paths[mainHop].metrics[m]
	figures := make([]figure, 0, hops.Len())
	allBroken, best := true, main
	for hop := range hops.All() {
		b := &p.paths[hop].metrics[m]
		switch gap := math.Abs(b.held.value - main.held.value); {
		case gap > bounds.MinGain && b.Apart(main.Estimate):
			b.differs, main.differs = b.differs.With(mainHop), main.differs.With(hop)
		case gap <= bounds.MinGain/2 || !b.Known || !main.Known:
			b.differs, main.differs = b.differs.Without(mainHop), main.differs.Without(hop)
		}
		f := figure{value: main.held.value, broken: b.broken}
		if b.differs.Has(mainHop) {
			f.value = b.held.value
		}
		// It takes proof to leave a path, but only doubt not to move onto one.
		if bounds.Max != nil && b.Mean > *bounds.Max && p.width(hop) <= t.floor(p, hop) {
			f.broken = true
		}
		figures = append(figures, f)
		allBroken = allBroken && f.broken
		if b.Mean < best.Mean {
			best = b
		}
	}
	if allBroken {
		// The limit can't be met, so those nearest to it are the good ones.
		p.outcome.OverLimit = true
		i := 0
		for hop := range hops.All() {
			b := &p.paths[hop].metrics[m]
			figures[i].broken = b.Apart(best.Estimate) && b.Mean-best.Mean > bounds.MinGain
			i++
		}
	}
	return figures
}

// against returns the value on the side of the limit that the verdict puts it.
func (f figure) against(limit *float64) float64 {
	switch {
	case limit == nil:
		return f.value
	case f.broken:
		return max(f.value, math.Nextafter(*limit, math.Inf(1)))
	}
	return min(f.value, *limit)
}
