package cli

import (
	"cmp"
	"context"
	"errors"
	"os"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"

	"github.com/routescout/routescout/controllers"
)

func newOperator() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "operator --agent-image IMAGE",
		Short: "Run the operator of one site",
		Long:  "Gives a namespace's prefixes to its switches, runs an agent for each switch, and reports status.",
	}
	var opts controllers.Options
	cluster := clusterFlags(cmd)
	cmd.Flags().StringVar(&opts.AgentPods.Image, "agent-image", "", "the `IMAGE` that agents run (required; default: $AGENT_IMAGE)")
	podFlags(cmd, &opts.AgentPods)
	cmd.Flags().BoolVar(&opts.LeaderElection, "leader-elect", true, "act only while holding the site's leader Lease")
	cmd.Flags().StringVar(&opts.HealthAddress, "health-probe-bind-address", "", "the `ADDRESS` on which to serve /healthz and /readyz, such as :8081")
	completeNothing(cmd, "agent-image", "health-probe-bind-address")
	cmd.AddCommand(newUninstall())
	return daemon(cmd, func(ctx context.Context, _ logr.Logger) error {
		if opts.AgentPods.Image = cmp.Or(opts.AgentPods.Image, os.Getenv("AGENT_IMAGE")); opts.AgentPods.Image == "" {
			return usageError{errors.New("give --agent-image or AGENT_IMAGE")}
		}
		config, namespace, err := cluster()
		if err != nil {
			return err
		}
		opts.Namespace = namespace
		return controllers.Run(ctx, config, opts)
	})
}
