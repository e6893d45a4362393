package solver

import (
	"math"
	"slices"

	"github.com/routescout/routescout/internal/solver/simplex"
)

// Effort is counted in the simplex's units of work, not in time, so that answers are repeatable. A
// million units take about 5 ms.
const (
	// fullEffort is for a concern, and tidyEffort for returning tolerance and breaking ties.
	fullEffort = 4_000_000
	tidyEffort = 400_000
	// exactEffort is how long a search that may be approximate insists on the optimum. It is enough
	// for a handful of prefixes.
	exactEffort = 20_000
	// effortPerPart is added for each variable, so that a large problem gets some branches too.
	effortPerPart = 60
)

// After exactEffort, a branch is only worth following for a gain above this share plus these slots.
const (
	goodShare = 1e-3
	goodSlots = 2
)

// search looks for whole slots within MaxNextHops by branch and bound on a relaxation.
type search struct {
	*relaxation
	solver *solver
	// value is the objective at solver.best, and root the relaxation's optimum.
	value, root float64
	// approximate is set where an exact answer is NP-hard: with MaxNextHops or a Total tolerance.
	approximate bool
	// narrowGroups lists the groups whose MaxNextHops can bind.
	narrow bool
	// chosen marks the paths that a branch has counted towards their prefix's MaxNextHops.
	chosen map[int32]bool
	trail  []change

	// ownWork is the effort spent outside the simplex. The others are readings of work().
	ownWork, exactUntil, stopAt int
	// unexplored is the least bound of any branch that was given up.
	unexplored float64
}

// search improves s.best, given the solved relaxation. It returns the value and a lower bound.
func (s *solver) search(r *relaxation, value float64, penalties []float64, effort int) (best, bound float64) {
	t := &search{relaxation: r, solver: s, value: value, root: r.objective.roundUp(r.bound()), chosen: map[int32]bool{}}
	t.narrow = slices.ContainsFunc(r.prefixes, func(i int) bool { return r.width(i) < math.MaxInt })
	t.approximate = t.narrow || slices.ContainsFunc(s.Goals, func(g Goal) bool { return g.TolerancePercent > 0 && !g.PerPrefix })
	t.exactUntil = t.work() + exactEffort
	end := t.work() + effort + effortPerPart*len(r.parts)

	if !t.beatable(t.root) {
		return value, min(t.root, value)
	}
	if len(t.crowded()) == 0 && t.fractional() < 0 {
		t.offer()
	}
	if t.beatable(t.root) {
		t.searchCores(penalties, end)
	}
	if !t.beatable(t.root) {
		return t.value, min(t.root, t.value)
	}
	t.stopAt, t.unexplored = end, math.Inf(1)
	t.branch(t.root, true)
	return t.value, min(max(t.root, t.unexplored), t.value)
}

func (t *search) work() int { return t.lp.Work() + t.ownWork }

func (t *search) tired() bool { return t.work() > t.stopAt || t.solver.expired() }

// beatable reports whether a branch with this bound could gain enough to be worth following.
func (t *search) beatable(bound float64) bool {
	q := t.objective
	enough := q.noise(t.value)
	if t.approximate && t.work() > t.exactUntil {
		enough += goodShare * t.value
		if q.overload == 0 && q.perSlot == nil {
			enough += goodSlots * q.scale
		}
	}
	return bound < t.value-enough
}

// searchCores searches among the prefixes that are cheapest to move, with all others frozen where
// the relaxation put them, and widens that core until the answer is good enough. Good answers
// differ from the relaxation in few prefixes, and a small core makes each branch cheap.
func (t *search) searchCores(penalties []float64, end int) {
	mark := len(t.trail)
	defer func() {
		t.undo(mark)
		t.lp.Activate(t.lp.Groups())
	}()
	if t.thinCrowd() {
		if t.lp.Solve(t.solver.expired) != simplex.Optimal {
			return
		}
		penalties = t.lp.Penalties()
	}
	core := t.lp.Split()
	for _, g := range t.crowded() {
		if !slices.Contains(core, g) {
			core = append(core, g)
		}
	}
	var rest simplex.Queue
	for t.work() < end {
		t.lp.Activate(core)
		t.stopAt = min(end, t.work()+max((end-t.work())/8, 1))
		if rest == nil {
			t.stopAt = min(t.stopAt, t.work()+200*t.nodeCost())
		}
		t.branch(t.root, true)
		if !t.beatable(t.root) || t.solver.expired() {
			return
		}
		if rest == nil {
			rest = t.rankByPenalty(penalties, core)
		}
		more := len(core) + 8
		if len(rest) == 0 || (len(rest) <= more && len(t.trail) == mark) {
			return
		}
		for range min(more, len(rest)) {
			core = append(core, rest.Pop().ID)
		}
	}
}

func (t *search) nodeCost() int { return 100 + 20*len(t.links)*len(t.links) }

// rankByPenalty orders the groups outside the core by the cost of their cheapest move.
func (t *search) rankByPenalty(penalties []float64, core []int32) simplex.Queue {
	inCore := make([]bool, len(t.prefixes))
	for _, g := range core {
		inCore[g] = true
	}
	queue := make(simplex.Queue, 0, len(t.prefixes))
	for g, i := range t.prefixes {
		if inCore[g] {
			continue
		}
		least := math.Inf(1)
		first, end := t.lp.Members(int32(g))
		for v := first; v < end; v++ {
			if penalty := math.Abs(penalties[v]); penalty < least && t.lp.AtBound(v) {
				least = penalty
			}
		}
		// A prefix on a single next hop moves all its slots or none.
		amount := 1.0
		if t.width(i) == 1 {
			amount = float64(t.Prefixes[i].Slots)
		}
		queue = append(queue, simplex.Item{Rank: (least + tie) * amount, ID: int32(g)})
	}
	queue.Order()
	return queue
}

// branch explores the program under its present bounds, depth first. parent is a bound on it.
func (t *search) branch(parent float64, mayRound bool) {
	if !t.beatable(parent) || t.tired() {
		t.giveUp(parent)
		return
	}
	t.ownWork += 50
	switch t.lp.Solve(t.solver.expired) {
	case simplex.Infeasible:
		return
	case simplex.Stopped:
		t.giveUp(parent)
		return
	case simplex.Optimal:
	}
	bound := t.objective.roundUp(t.bound())
	if !t.beatable(bound) {
		t.giveUp(bound)
		return
	}
	if crowded := t.crowded(); len(crowded) > 0 {
		t.branchOnWidth(crowded, bound, mayRound)
		return
	}
	v := t.fractional()
	if v < 0 {
		t.offer()
		t.giveUp(bound)
		return
	}
	if t.branchOnExtremes(bound, mayRound) {
		return
	}
	x := t.lp.Value(v)
	if mayRound {
		t.round(bound)
	}
	t.branchOnValue(v, x, x-math.Floor(x) > 0.5, bound, false)
}

func (t *search) giveUp(bound float64) { t.unexplored = min(t.unexplored, bound) }

// round looks for whole slots right next to the program's solution. Branching alone tends to pass
// the fraction from one prefix to the next without end.
func (t *search) round(bound float64) {
	active, stopAt, unexplored := t.lp.Active(), t.stopAt, t.unexplored
	split := t.lp.Split()
	var around []change
	for _, g := range split {
		first, end := t.lp.Members(g)
		for v := first; v < end; v++ {
			x := t.lp.Value(v)
			around = append(around, change{v, math.Floor(x + whole), math.Ceil(x - whole)})
		}
	}
	t.lp.Activate(split)
	for _, reach := range []float64{0, 2, 8} {
		mark := len(t.trail)
		for _, box := range around {
			if box.hi > 0 {
				box.lo, box.hi = box.lo-reach, box.hi+reach
			}
			t.tighten(box.variable, box.lo, box.hi)
		}
		before := t.value
		t.stopAt = min(stopAt, t.work()+50*t.nodeCost())
		t.branch(bound, false)
		t.undo(mark)
		if t.value < before {
			break
		}
	}
	t.lp.Activate(active)
	t.stopAt, t.unexplored = stopAt, unexplored
}

// whole is the distance from an integer that is put down to rounding.
const whole = 1e-5

// fractional returns the member that is furthest from a whole number, or -1 if all are whole.
func (t *search) fractional() int {
	found, furthest := -1, whole
	for _, g := range t.lp.Split() {
		first, end := t.lp.Members(g)
		for v := first; v < end; v++ {
			x := t.lp.Value(v)
			if distance := math.Abs(x - math.Round(x)); distance > furthest {
				found, furthest = v, distance
			}
		}
	}
	return found
}

// offer makes the program's solution the best placement, if it proves admissible and better when
// counted in whole slots. So no rounding error in the simplex can reach an answer.
func (t *search) offer() {
	s := t.solver
	x := slices.Clone(s.best.slots)
	for _, i := range t.prefixes {
		clear(x[t.start[i]:t.start[i+1]])
	}
	for v, part := range t.parts {
		x[part.path] += int(t.lp.Value(v) + 0.5)
	}
	t.ownWork += len(x)
	p := s.place(x)
	if value := s.value(t.objective, p); value < t.value && s.admits(p) {
		s.best, t.value = p, value
	}
}
