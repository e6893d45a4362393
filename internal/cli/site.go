package cli

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/klog/v2"
	ctrl "sigs.k8s.io/controller-runtime"

	"github.com/routescout/routescout/internal/inspect"
)

// completionTimeout keeps a cluster that is out of reach from freezing the shell.
const completionTimeout = 3 * time.Second

// siteFlags finds the site of a command that a person runs.
type siteFlags struct {
	open    func() (*inspect.Site, error)
	timeout *time.Duration
}

func addSiteFlags(cmd *cobra.Command) siteFlags {
	cluster := clusterFlags(cmd)
	as := cmd.Flags().String("as", "", "the `USER` to impersonate")
	f := siteFlags{timeout: cmd.Flags().Duration("request-timeout", 20*time.Second, "how long to wait for the API server, or for an agent")}
	f.open = func() (*inspect.Site, error) {
		if *f.timeout < 0 {
			return nil, usageError{fmt.Errorf("--request-timeout is %s, and must not be negative", *f.timeout)}
		}
		config, namespace, err := cluster()
		if err != nil {
			return nil, usageError{err}
		}
		if config.Timeout = *f.timeout; *as != "" {
			config.Impersonate.UserName = *as
		}
		// The libraries log what they also return.
		ctrl.SetLogger(logr.Discard())
		klog.SetLogger(logr.Discard())
		return inspect.Open(config, namespace)
	}
	completeNothing(cmd, "as", "request-timeout")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("namespace", f.completing((*inspect.Site).Namespaces)))
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("context", completeContext))
	return f
}

func completeContext(cmd *cobra.Command, _ []string, _ string) ([]string, cobra.ShellCompDirective) {
	rules := clientcmd.NewDefaultClientConfigLoadingRules()
	rules.ExplicitPath = cmd.Flag("kubeconfig").Value.String()
	config, err := rules.Load()
	if err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return slices.Sorted(maps.Keys(config.Contexts)), cobra.ShellCompDirectiveNoFileComp
}

// completing offers what the site lists, or nothing if it can't be asked.
func (f siteFlags) completing(list func(*inspect.Site, context.Context) ([]string, error)) cobra.CompletionFunc {
	return func(cmd *cobra.Command, _ []string, _ string) (words []string, _ cobra.ShellCompDirective) {
		*f.timeout = completionTimeout
		if site, err := f.open(); err == nil {
			words, _ = list(site, cmd.Context())
		}
		return words, cobra.ShellCompDirectiveNoFileComp
	}
}

// addSwitchFilter makes the arguments of cmd the names of switches, and adds -l.
func (f siteFlags) addSwitchFilter(cmd *cobra.Command) func(args []string) (inspect.Filter, error) {
	selector := cmd.Flags().StringP("selector", "l", "", "only the SwitchAgents that match this label `SELECTOR`")
	completeNothing(cmd, "selector")
	cmd.ValidArgsFunction = f.completing((*inspect.Site).SwitchNames)
	return func(args []string) (inspect.Filter, error) {
		parsed, err := labels.Parse(*selector)
		if err != nil {
			return inspect.Filter{}, usageError{fmt.Errorf("--selector: %w", err)}
		}
		return inspect.Filter{Names: args, Selector: parsed}, nil
	}
}
