// Package install tests the charts and the kustomization with the real Helm, kubectl and API server.
package install

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/routescout/routescout/internal/cli"
	"github.com/routescout/routescout/test/kubeapi"
	"github.com/routescout/routescout/test/prereq"
)

// asProgram makes the test binary act as routescout, which spares building that too.
const asProgram = "ROUTESCOUT_TEST_AS_PROGRAM"

var cluster = &kubeapi.Shared{Prepare: func(c *kubeapi.Cluster) error {
	_, err := c.Helm(context.Background(), prereq.Repo(), "", "install", "crds", crdChart, "--wait")
	return err
}}

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		if err := cli.NewRoot().Execute(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	cluster.Main(m)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("got %v, want an error that says %q", err, word)
		}
	}
}

type site struct{ kubeapi.Site }

func newSite(t *testing.T) site {
	t.Helper()
	prereq.Built(t, "helm")
	return site{cluster.NewSite(t)}
}

func (s site) helm(stdin string, args ...string) (string, error) {
	return cluster.Helm(s.Context(), prereq.Repo(), stdin, append(args, "-n", s.Namespace)...)
}

// install installs or upgrades the release "pop".
func (s site) install(values string) {
	s.Helper()
	_, err := s.helm(values, "upgrade", "--install", "pop", siteChart, "--set", withImage, "-f", "-")
	must(s.T, err)
}

func (s site) token(account string) string {
	s.Helper()
	return strings.TrimSpace(s.Kubectl("create", "token", account))
}
