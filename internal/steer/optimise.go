package steer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/routescout/routescout/internal/slots"
	"github.com/routescout/routescout/internal/solver"
	"github.com/routescout/routescout/internal/tables"
)

const (
	defaultSlotsPerPrefix = 200
	// maxLinkSlots keeps a nearly idle switch from counting its links in absurdly small slots.
	maxLinkSlots = 1e8
)

// load is traffic in bit/s, by next hop.
type load [tables.MaxHopID + 1]float64

// choice is the part of a prefix that the solver may place.
type choice struct {
	*prefix
	// hops may take traffic, and widths is what each has now above its floor.
	hops   []tables.HopID
	widths []int
	// leavers must be emptied, and hold stranded above their floors.
	leavers  tables.HopSet
	stranded int
	figures  [numMetrics][]figure
}

func (c *choice) movable() int {
	total := c.stranded
	for _, w := range c.widths {
		total += w
	}
	return total
}

func (p *prefix) bps(width int) float64 { return p.demand.value * float64(width) / tables.HashSpace }

// optimise solves each Objective in priority order, and moves towards the answers.
func (t *tick) optimise(ctx context.Context) error {
	// Whatever no Objective will move counts as background for all of them.
	var background load
	for id, l := range t.links {
		background[id] = l.backgroundBps.value
	}
	choices := map[*Objective][]*choice{}
	for _, p := range t.managed {
		c := t.choose(p)
		for _, r := range p.layout.Ranges() {
			background[p.exit(r.Value)] += p.bps(r.Width())
		}
		if c != nil {
			choices[p.objective] = append(choices[p.objective], c)
			if p.objective.Mode == Steer {
				t.lift(&background, c)
			}
		}
	}

	slotBps := t.slotSize()
	var errs []error
	for i := range t.Intent.Objectives {
		if o := &t.Intent.Objectives[i]; len(choices[o]) > 0 {
			if err := t.solve(ctx, o, choices[o], &background, slotBps); err != nil {
				errs = append(errs, fmt.Errorf("solve Objective %s: %w", o.Name, err))
			}
		}
	}
	return errors.Join(errs...)
}

// lift takes a choice's traffic out of the background.
func (t *tick) lift(background *load, c *choice) {
	for i, hop := range c.hops {
		background[hop] -= c.bps(c.widths[i])
	}
	for hop := range c.leavers.All() {
		background[hop] -= c.bps(t.excess(c.prefix, hop))
	}
}

func (t *tick) excess(p *prefix, hop tables.HopID) int { return max(0, p.width(hop)-t.floor(p, hop)) }

// choose returns what the solver may do with a prefix, or nil if that is nothing.
func (t *tick) choose(p *prefix) *choice {
	if p.objective.Mode == Observe {
		return nil
	}
	c := &choice{prefix: p}
	var open tables.HopSet
	for hop := range p.candidates.All() {
		switch {
		case t.leaving(p, hop) != "":
			c.leavers = c.leavers.With(hop)
			c.stranded += t.excess(p, hop)
		case p.objective.measured(p.path(hop)):
			open = open.With(hop)
			c.hops, c.widths = append(c.hops, hop), append(c.widths, t.excess(p, hop))
		}
	}
	if open == 0 && !p.looksDead(p.home) {
		// With nothing known to be better, plain BGP is the place to go.
		for hop := range c.leavers.Without(p.home).All() {
			t.release(p, hop, t.leaving(p, hop))
		}
	}
	if open != 0 {
		for m := range numMetrics {
			c.figures[m] = t.compare(p, open, m)
		}
	}
	if open == 0 || c.movable() == 0 || open.Len() == 1 && c.stranded == 0 {
		p.outcome.Unmeasured = (p.candidates &^ c.leavers).Len() > 1
		p.pace = pace{}
		return nil
	}
	return c
}

// slotSize is the traffic of one slot, in bit/s.
func (t *tick) slotSize() float64 {
	count := t.Intent.Slots
	if count == 0 {
		count = defaultSlotsPerPrefix * max(1, len(t.managed))
	}
	size := 0.0
	for _, p := range t.managed {
		size += p.demand.value / float64(count)
	}
	for _, hop := range t.hops {
		size = max(size, hop.CapacityBps/maxLinkSlots)
	}
	return t.slotBps.follow(max(size, 1), demandBand*size)
}

// solve places one Objective's choices, and adds what it placed to the background.
func (t *tick) solve(ctx context.Context, o *Objective, choices []*choice, background *load, slotBps float64) error {
	seen := *background
	if o.Mode == Probe {
		for _, c := range choices {
			t.lift(&seen, c)
		}
	}
	problem, hops := t.problem(o, choices, &seen, slotBps)
	solution, err := solver.Solve(ctx, problem)
	if err != nil {
		return err
	}
	for _, over := range solution.Overloads {
		t.out.Overloads[o.Name] = append(t.out.Overloads[o.Name],
			Overload{NextHop: t.hops[hops[over.NextHop]].Name, ExcessBps: float64(over.Slots) * slotBps})
	}
	for _, v := range solution.Violations {
		choices[v.Prefix].outcome.OverLimit = true
	}
	for i, c := range choices {
		target := c.target(problem.Prefixes[i].Paths, solution.Slots[i])
		if o.Mode == Probe {
			c.outcome.WouldSteer = !slices.Equal(target, c.widths)
			continue
		}
		for j, hop := range c.hops {
			background[hop] += c.bps(target[j])
		}
		t.approach(c, target)
	}
	return nil
}

// problem puts choices in the solver's terms. It also returns the id of each of its next hops.
func (t *tick) problem(o *Objective, choices []*choice, background *load, slotBps float64) (solver.Problem, []tables.HopID) {
	inSlots := func(bps float64) int { return int(math.Round(min(max(0, bps/slotBps), 10*maxLinkSlots))) }

	// A link that none of these prefixes can use would pin the least-used load, and so turn
	// the imbalance goal into something else.
	var usable tables.HopSet
	for _, c := range choices {
		usable |= tables.Hops(c.hops...)
	}
	ids := slices.Collect(usable.All())
	problem := solver.Problem{Goals: o.Goals}
	for _, id := range ids {
		hop := t.hops[id]
		problem.NextHops = append(problem.NextHops, solver.NextHop{
			Name: hop.Name, Capacity: inSlots(hop.CapacityBps), Background: inSlots(background[id]), Price: hop.Price,
		})
	}
	for _, c := range choices {
		count := max(1, inSlots(c.bps(c.movable())))
		current := slots.Apportion(count, append(slices.Clone(c.widths), c.stranded))
		p := solver.Prefix{
			Name: c.key.String(), Slots: count, MaxNextHops: o.MaxNextHops,
			MaxDelayMs: o.DelayMs.Max, MaxLossPercent: o.LossPercent.Max,
		}
		for i, hop := range c.hops {
			p.Paths = append(p.Paths, solver.Path{
				NextHop: slices.Index(ids, hop), Current: current[i],
				DelayMs:     c.figures[delay][i].against(o.DelayMs.Max),
				LossPercent: c.figures[loss][i].against(o.LossPercent.Max),
			})
		}
		problem.Prefixes = append(problem.Prefixes, p)
	}
	return problem, ids
}

// target turns the solver's slots into widths. A path whose slots stay the same keeps its exact
// width, so that rounding disturbs no flow.
func (c *choice) target(paths []solver.Path, answer []int) []int {
	target, shares := make([]int, len(answer)), make([]int, len(answer))
	spare, changed := c.stranded, false
	for i, n := range answer {
		if n == paths[i].Current && n > 0 {
			target[i] = c.widths[i]
			continue
		}
		spare, shares[i], changed = spare+c.widths[i], n, changed || n > 0
	}
	if !changed {
		// Only remainders of less than a slot have to find a place.
		shares[slices.Index(answer, slices.Max(answer))] = 1
	}
	for i, w := range slots.Apportion(spare, shares) {
		target[i] += w
	}
	return target
}
