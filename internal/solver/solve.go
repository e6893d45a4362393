// Package solver places each prefix's slots on its paths. In order of importance it seeks the
// fewest slots above capacity, the fewest on paths outside their limits, the goals one by one, the
// return of unused tolerance, and the fewest moves. docs/solver.md explains the method.
//
// Solve keeps no state, starts no goroutine and leaves its argument alone, so any number of calls
// may run at once.
package solver

import (
	"context"
	"slices"
	"time"
)

// Solve returns the best allocation it can find, also where capacity or limits cannot be met. Its
// only error is a *FieldError for a malformed problem.
//
// When ctx ends, Solve returns the best valid allocation so far. Short of that, the same problem
// always gives the same solution.
func Solve(ctx context.Context, p Problem) (Solution, error) {
	if err := p.Validate(); err != nil {
		return Solution{}, err
	}
	s := newSolver(ctx, p)
	concerns := s.concerns()
	s.run(concerns)
	return s.solution(concerns), nil
}

// concern is a measure in the order of concerns, and what became of it.
type concern struct {
	*measure
	// tolerancePercent is the Total tolerance left to later goals.
	tolerancePercent float64
	// unused is what to minimise to take back the tolerance they did not need, or nil.
	unused *measure

	reached     bool
	best, bound float64
}

// The positions in the list of concerns.
const (
	overloadConcern = iota
	violationsConcern
	firstGoal
)

// solver is the state of one call of Solve.
type solver struct {
	*model
	expired  func() bool
	cutShort bool
	// best is always valid, inside the domain and within the budgets.
	best    placement
	domain  domain
	budgets []budget
}

func newSolver(ctx context.Context, p Problem) *solver {
	s := &solver{model: newModel(p)}
	deadline, timed := ctx.Deadline()
	s.expired = func() bool {
		// The context's own timer runs late when the processors are busy.
		s.cutShort = s.cutShort || ctx.Err() != nil || (timed && !time.Now().Before(deadline))
		return s.cutShort
	}
	s.domain = s.fullDomain()
	return s
}

func (s *solver) concerns() []*concern {
	concerns := []*concern{{measure: overloadMeasure()}, {measure: s.violationsMeasure()}}
	for i, goal := range s.Goals {
		c := &concern{measure: s.goalMeasure(goal)}
		switch {
		case goal.TolerancePercent == 0:
		case goal.PerPrefix:
			c.unused = s.goalMeasure(Goal{Minimize: goal.Minimize})
		case i < len(s.Goals)-1:
			c.tolerancePercent, c.unused = goal.TolerancePercent, c.measure
		}
		concerns = append(concerns, c)
	}
	return concerns
}

// run leaves the answer in s.best.
//
// Nothing looks at the current allocation before the first measure that counts moves. An answer
// that is fed back therefore meets the very budgets it was found under, and stays.
func (s *solver) run(concerns []*concern) {
	s.best = s.firstGuess(concerns)
	if s.total == 0 {
		return
	}
	proven := true
	for _, c := range concerns {
		if s.expired() {
			break
		}
		c.best, c.bound = s.minimise(c.measure, c.tolerancePercent, fullEffort)
		c.reached = true
		proven = proven && c.best-c.bound <= c.noise(c.best)
	}
	// Last goal first: a goal may use the tolerance of earlier ones, but not of later ones.
	for _, c := range slices.Backward(concerns) {
		if c.unused != nil && !s.expired() {
			s.minimise(c.unused, 0, tidyEffort)
		}
	}
	if !slices.ContainsFunc(concerns, (*concern).onlyMoves) && !s.expired() {
		s.minimise(movesMeasure(), 0, tidyEffort)
	}
	if !proven || s.cutShort {
		if stay := s.greedy(s.current, nil); !s.outranks(concerns, s.best, stay) {
			s.best = stay
		}
	}
}

// firstGuess gives the search a valid allocation to start from, and to return if time runs out.
func (s *solver) firstGuess(concerns []*concern) placement {
	var cost []float64
	if len(concerns) > firstGoal {
		cost = concerns[firstGoal].perSlot
	}
	guess := s.greedy(nil, cost)
	violations := concerns[violationsConcern].measure
	if cost != nil && (s.overload(guess.loads) > 0 || s.value(violations, guess) > s.floor(violations)) {
		if spread := s.greedy(nil, nil); s.outranks(concerns, spread, guess) {
			return spread
		}
	}
	return guess
}

// outranks reports whether a is better than b by the order of concerns.
func (s *solver) outranks(concerns []*concern, a, b placement) bool {
	var order []*concern
	order = append(order, concerns...)
	for _, c := range slices.Backward(concerns) {
		if c.unused != nil {
			order = append(order, &concern{measure: c.unused})
		}
	}
	for _, c := range order {
		first, second := s.value(c.measure, a), s.value(c.measure, b)
		least := min(first, second)
		if c.reached {
			least = min(least, c.best)
		}
		// Both are as good as need be while they are within the tolerance.
		enough := max(c.stretch(least, c.tolerancePercent), min(first, second)) + c.noise(least)
		if first > enough || second > enough {
			return first < second
		}
	}
	return a.moves < b.moves
}
