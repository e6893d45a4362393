package install

import (
	"testing"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/routescout/routescout/test/kubeapi"
)

func eventually(t *testing.T, check func() error) { t.Helper(); kubeapi.Eventually(t, check) }

func (s site) try(stdin string, args ...string) (string, error) { return s.Try(stdin, args...) }
func (s site) kubectl(args ...string) string                    { s.Helper(); return s.Kubectl(args...) }
func (s site) apply(manifests string)                           { s.Helper(); s.Apply(manifests) }
func (s site) get(name string, object client.Object) error      { return s.Get(name, object) }
