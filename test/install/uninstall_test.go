package install

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	"github.com/routescout/routescout/api/v1alpha1"
	"github.com/routescout/routescout/test/kubeapi"
)

// hook creates what the release's pre-delete hook consists of, and returns its pod. The lab has
// Helm itself run it.
func (s site) hook() corev1.PodSpec {
	s.Helper()
	hooks, err := s.helm("", "get", "hooks", "pop")
	must(s.T, err)
	s.Apply(hooks)
	var job batchv1.Job
	must(s.T, s.Get("routescout-uninstall", &job))
	return job.Spec.Template.Spec
}

// hold stands in for a switch whose cleanup lasts until release is called.
func (s site) hold(name string) (release func()) {
	s.Kubectl("patch", "switchagent", name, "--type=merge", "-p", `{"metadata": {"finalizers": ["example.com/hold"]}}`)
	return func() {
		s.Kubectl("patch", "switchagent", name, "--type=merge", "-p", `{"metadata": {"finalizers": null}}`)
	}
}

func TestUninstallSavesTheSwitchesThatAreNotTheReleases(t *testing.T) {
	t.Parallel()
	s, neighbour := newSite(t), newSite(t)
	s.install(siteValues)
	s.Apply(manifest("SwitchAgent", "own, labels: {rack: a}", switchSpec) + manifest("SwitchAgent", "second", switchSpec))
	neighbour.Apply(manifest("SwitchAgent", "own", switchSpec))
	var before, after v1alpha1.SwitchAgent
	must(t, s.Get("own", &before))
	release, pod := s.hold("own"), s.hook()

	wantError(t, s.run(pod, "--timeout=2s").wait(), "left: own)", "check that the operator runs")
	release()
	must(t, s.run(pod).wait())
	if left := s.Kubectl("get", "switchagents", "-o", "name"); left != "" {
		t.Errorf("left behind: %s", left)
	}
	must(t, neighbour.Get("own", &v1alpha1.SwitchAgent{}))

	s.Apply(s.Kubectl("get", "configmaps", "-l", "app.kubernetes.io/component=saved", "-o", "jsonpath={range .items[*]}{.data.manifest}{end}"))
	must(t, s.Get("second", &v1alpha1.SwitchAgent{}))
	must(t, s.Get("own", &after))
	if diff := cmp.Diff(before.Spec, after.Spec) + cmp.Diff(before.Labels, after.Labels); diff != "" {
		t.Errorf("the restored SwitchAgent differs:\n%s", diff)
	}
	if err := s.Get("edge", &after); !apierrors.IsNotFound(err) {
		t.Errorf("the release's own SwitchAgent was saved too (%v)", err)
	}
}

func TestUninstallDeletesNothingThatItCouldNotSave(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.install(siteValues)
	s.Apply(manifest("SwitchAgent", "own", switchSpec) + "---\n{apiVersion: v1, kind: ConfigMap, metadata: {name: routescout-saved-own}, immutable: true}")
	wantError(t, s.run(s.hook()).wait(), "nothing was deleted", "own")
	if left := strings.Fields(s.Kubectl("get", "switchagents", "-o", "name")); len(left) != 2 {
		t.Errorf("got %v, want both SwitchAgents", left)
	}
}

func TestUninstallFailsWhenASwitchComesBack(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.install(siteValues)
	s.hold("edge")
	hook := s.run(s.hook())
	kubeapi.Eventually(t, func() error {
		var sw v1alpha1.SwitchAgent
		if must(t, s.Get("edge", &sw)); sw.DeletionTimestamp == nil {
			return errors.New("the SwitchAgent is not being deleted")
		}
		return nil
	})
	s.Apply(manifest("SwitchAgent", "again", switchSpec))
	wantError(t, hook.wait(), "SwitchAgent again was created during the uninstall")
}
