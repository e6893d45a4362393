// Package cli holds the commands of the routescout binary: flags and wiring, one file a command.
package cli

import "github.com/spf13/cobra"

// NewRoot returns the routescout command with all its subcommands.
func NewRoot() *cobra.Command {
	root := &cobra.Command{
		Use:           "routescout",
		Short:         "Steer outbound traffic over the best of BGP's equally preferred exits",
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(
		newReplay(),
		newSolve(),
		newOperator(),
		newAgent(),
		newSwitch(),
		newVersion(),
	)
	return root
}
