package steer

import (
	"time"

	"github.com/routescout/routescout/internal/tables"
)

const (
	// firstStep is the most that a shift begins with. Each further step may be twice as large.
	firstStep = tables.HashSpace / 16
	// stepInterval, give or take a quarter, lets a step's effect show before the next is taken.
	stepInterval = 500 * time.Millisecond
)

// pace is the progress of a shift. The zero value is at rest.
type pace struct {
	step int
	next time.Time
}

// approach moves a prefix towards its target: at once off a path that is dead, drained or over a
// limit, and otherwise in growing steps.
func (t *tick) approach(c *choice, target []int) {
	wanting := make([]int, len(target))
	for i := range target {
		wanting[i] = target[i] - c.widths[i]
	}
	give := func(from tables.HopID, width int, reason Reason) (given int) {
		for i, to := range c.hops {
			if want := min(wanting[i], width-given); want > 0 {
				moved := t.move(c.prefix, from, to, want, reason)
				wanting[i] -= moved
				given += moved
			}
		}
		return given
	}

	for hop := range c.leavers.All() {
		give(hop, t.excess(c.prefix, hop), t.leaving(c.prefix, hop))
	}
	settled := true
	for i, hop := range c.hops {
		if c.figures[delay][i].broken || c.figures[loss][i].broken {
			wanting[i] += give(hop, -wanting[i], ReasonLimit)
		}
		settled = settled && wanting[i] >= 0
	}
	if settled {
		c.pace.step = 0
		return
	}
	if t.Now.Before(c.pace.next) {
		return
	}
	c.pace.step = min(max(firstStep, 2*c.pace.step), tables.HashSpace)
	// Jitter keeps independent networks that share a bottleneck from moving in lockstep.
	c.pace.next = t.Now.Add(time.Duration(float64(stepInterval) * (0.75 + t.jitter.Float64()/2)))
	budget := c.pace.step
	for i, hop := range c.hops {
		budget -= give(hop, min(budget, -wanting[i]), ReasonGoal)
	}
}
