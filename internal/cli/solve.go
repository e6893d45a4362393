package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/routescout/routescout/internal/solver"
	"github.com/routescout/routescout/internal/solver/jsonformat"
)

func newSolve() *cobra.Command {
	var deadline time.Duration
	cmd := &cobra.Command{
		Use:   "solve FILE",
		Short: "Solve an allocation problem offline, as the agent would",
		Long: `Read a problem in JSON from FILE, or from standard input if FILE is -, and print the
best allocation in JSON. Where capacity or limits can't be met, the answer is the least
bad one and lists its overloads and violations. docs/solver.md describes both formats.`,
		Example: "  routescout solve problem.json\n  routescout solve --deadline 250ms - < problem.json",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("solve takes one problem file, or - for standard input, got %d arguments", len(args))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if deadline < 0 {
				return fmt.Errorf("--deadline must not be negative, got %v", deadline)
			}
			problem, err := readProblem(args[0], cmd.InOrStdin())
			if err != nil {
				return err
			}
			ctx, start := cmd.Context(), time.Now()
			if deadline > 0 {
				var cancel context.CancelFunc
				ctx, cancel = context.WithTimeout(ctx, deadline)
				defer cancel()
			}
			solution, err := solver.Solve(ctx, problem)
			if err != nil {
				return err
			}
			return jsonformat.WriteAnswer(cmd.OutOrStdout(), problem, solution, time.Since(start))
		},
	}
	cmd.Flags().DurationVar(&deadline, "deadline", 0,
		"time for solving, such as 250ms, after which the best allocation so far is printed (0 for no limit)")
	return cmd
}

func readProblem(name string, stdin io.Reader) (solver.Problem, error) {
	input := stdin
	if name == "-" {
		name = "standard input"
	} else {
		file, err := os.Open(name)
		if err != nil {
			return solver.Problem{}, err
		}
		defer file.Close()
		input = file
	}
	problem, err := jsonformat.ReadProblem(input)
	if err != nil {
		return solver.Problem{}, fmt.Errorf("%s: %w", name, err)
	}
	return problem, nil
}
