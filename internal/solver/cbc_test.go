package solver_test

import (
	"errors"
	"testing"

	"github.com/routescout/routescout/internal/solver"
	"github.com/routescout/routescout/internal/solver/solvertest"
	"github.com/routescout/routescout/test/prereq"
)

func TestAgreesWithCBC(t *testing.T) {
	t.Parallel()
	program := prereq.Command(t, "cbc")
	for _, family := range []struct {
		shape solvertest.Shape
		seeds uint64
	}{{solvertest.Tiny, 8}, {solvertest.Overfull, 3}, {solvertest.MaxHops, 1}, {solvertest.Wide, 1}} {
		for _, objective := range solvertest.Objectives {
			t.Run(family.shape.Name+"-"+objective.Name, func(t *testing.T) {
				t.Parallel()
				forSeeds(t, family.seeds, func(t *testing.T, seed uint64) {
					checkAgainstCBC(t, program, family.shape.Generate(seed, objective.Goals))
				})
			})
		}
	}
	// Only a problem of this size takes the simplex through its samples and focus sets.
	t.Run("large", func(t *testing.T) {
		t.Parallel()
		shape := solvertest.Shape{Prefixes: 1500, NextHops: 5, Paths: 3, MeanSlots: 200, Headroom: 1.1}
		forSeeds(t, 4, func(t *testing.T, seed uint64) {
			checkAgainstCBC(t, program, shape.Generate(seed, solvertest.Objectives[seed%4].Goals))
		})
	})
	t.Run("messy", func(t *testing.T) {
		t.Parallel()
		forSeeds(t, 200, func(t *testing.T, seed uint64) { checkAgainstCBC(t, program, solvertest.Messy(seed, 20, 5, 100)) })
	})
}

func checkAgainstCBC(t *testing.T, program string, p solver.Problem) {
	t.Helper()
	s := solve(t, p)
	cbc := solvertest.CBC{Program: program, Dir: t.TempDir(), Gap: 1e-6, Nodes: 300}
	want, err := cbc.Solve(t.Context(), p)
	if errors.Is(err, solvertest.ErrNoAnswer) {
		cbc.Nodes = 20_000
		want, err = cbc.Solve(t.Context(), p)
	}
	if errors.Is(err, solvertest.ErrNoAnswer) && *rounds > 1 {
		t.Skip(err) // CBC answers all the usual seeds, but not every further one.
	}
	if err != nil {
		t.Fatal(err)
	}
	values := solvertest.Values(p, s.Slots)
	checkWithin(t, values, solvertest.AtMost(p, want.Best))
	if solvertest.Exact(p) && want.Proven {
		checkWithin(t, want.Best, solvertest.AtMost(p, values))
	}
	if first := solvertest.FirstGoal; len(p.Goals) > 0 && values[0] == want.Best[0] && values[1] == want.Best[1] {
		if bound := s.Goals[0].Bound; bound > want.Best[first]*(1+1e-6)+1e-6 {
			t.Errorf("the first goal's bound is %v, but CBC reached %v", bound, want.Best[first])
		}
	}
}

func checkWithin(t testing.TB, values, limits []float64) {
	t.Helper()
	for concern, limit := range limits {
		if values[concern] > limit {
			t.Errorf("concern %d is too high: got %v, want at most %v", concern, values, limits)
		}
	}
}
