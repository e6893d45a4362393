package install

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	authorizationv1 "k8s.io/api/authorization/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/routescout/routescout/test/kubeapi"
)

func TestPodSecurity(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.install(siteValues)
	s.Apply(manifest("SwitchAgent", "remote", strings.Replace(switchSpec, "linux: {nodeName: n1, insideInterfaces: [eth0]}", `p4: {address: "s:9559", target: BMv2}`, 1)))
	s.runOperator()
	linux := s.pod("routescout-agent-edge")
	pods := map[string]corev1.PodSpec{"operator": s.pod("routescout-operator"), "hook": s.hook(), "remote": s.pod("routescout-agent-remote"), "linux": linux}

	s.Kubectl("label", "namespace", s.Namespace, "pod-security.kubernetes.io/enforce=restricted")
	admit := func(pod corev1.PodSpec) error {
		return cluster.Client.Create(t.Context(), &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: s.Namespace, Name: "p"}, Spec: pod}, client.DryRunAll)
	}
	kubeapi.Eventually(t, func() error {
		if err := admit(linux); err == nil || !strings.Contains(err.Error(), "violates PodSecurity") {
			return fmt.Errorf("the level is not enforced: %w", err)
		}
		return nil
	})
	added := map[string][]corev1.Capability{}
	for name, pod := range pods {
		if err := admit(pod); err != nil && name != "linux" {
			t.Errorf("%s: %v", name, err)
		}
		for _, c := range pod.Containers {
			security := c.SecurityContext
			if !*security.ReadOnlyRootFilesystem || *security.AllowPrivilegeEscalation || security.Privileged != nil || *security.RunAsUser == 0 && c.Name != "switch" {
				t.Errorf("%s, container %s: %v", name, c.Name, security)
			}
			if add := security.Capabilities.Add; add != nil {
				added[name+"/"+c.Name] = add
			}
		}
	}
	if diff := cmp.Diff(map[string][]corev1.Capability{"linux/switch": {"BPF", "NET_ADMIN", "PERFMON"}}, added); diff != "" {
		t.Error(diff)
	}
}

func TestRights(t *testing.T) {
	t.Parallel()
	s, neighbour := newSite(t), newSite(t)
	s.install(siteValues)
	neighbour.install(siteValues)
	s.Kubectl("create", "rolebinding", "people", "--role=routescout-viewer", "--serviceaccount="+s.Namespace+":routescout-person")
	s.runOperator()
	s.pod("routescout-agent-edge")

	type right = authorizationv1.ResourceAttributes
	const ours, leases = "routescout.io", "coordination.k8s.io"
	for _, c := range []struct {
		account string
		right
		want bool
	}{
		{"agent-edge", right{Verb: "patch", Group: ours, Resource: "switchagents", Subresource: "status", Name: "edge"}, true},
		{"agent-edge", right{Verb: "patch", Group: ours, Resource: "switchagents", Subresource: "status", Name: "other"}, false},
		{"agent-edge", right{Verb: "patch", Group: ours, Resource: "switchagents", Name: "edge"}, false},
		{"agent-edge", right{Verb: "update", Group: ours, Resource: "assignments", Name: "any"}, false},
		{"agent-edge", right{Verb: "patch", Group: leases, Resource: "leases", Name: "routescout-agent-edge"}, true},
		{"agent-edge", right{Verb: "patch", Group: leases, Resource: "leases", Name: "routescout-operator"}, false},
		{"agent-edge", right{Verb: "patch", Resource: "events", Name: "other.routescout-0"}, false},
		{"agent-edge", right{Verb: "get", Resource: "secrets", Name: "any"}, false},
		{"operator", right{Verb: "list", Group: ours, Resource: "prefixsets"}, true},
		{"operator", right{Verb: "patch", Group: ours, Resource: "objectives", Name: "fast"}, false},
		{"operator", right{Verb: "get", Resource: "secrets", Name: "any"}, false},
		{"metrics-reader", right{Verb: "get", Group: ours, Resource: "switchagents", Subresource: "metrics", Name: "edge"}, true},
		{"metrics-reader", right{Verb: "get", Group: ours, Resource: "switchagents", Name: "edge"}, false},
		{"metrics-reader", right{Verb: "get", Group: ours, Resource: "switchagents", Subresource: "insight", Name: "edge"}, false},
		{"insight-reader", right{Verb: "get", Group: ours, Resource: "switchagents", Subresource: "insight", Name: "edge"}, true},
		{"insight-reader", right{Verb: "get", Group: ours, Resource: "switchagents", Name: "edge"}, false},
		{"person", right{Verb: "watch", Group: ours, Resource: "assignments"}, true},
		{"person", right{Verb: "patch", Group: ours, Resource: "objectives", Name: "fast"}, false},
		{"person", right{Verb: "create", Resource: "pods", Subresource: "proxy", Name: "any"}, true},
		{"person", right{Verb: "create", Resource: "pods", Subresource: "exec", Name: "any"}, false},
		{"person", right{Verb: "create", Resource: "serviceaccounts", Subresource: "token", Name: "routescout-insight-reader"}, true},
		{"person", right{Verb: "create", Resource: "serviceaccounts", Subresource: "token", Name: "routescout-operator"}, false},
	} {
		for namespace, want := range map[string]bool{s.Namespace: c.want, neighbour.Namespace: false} {
			c.Namespace = namespace
			review := &authorizationv1.SubjectAccessReview{Spec: authorizationv1.SubjectAccessReviewSpec{
				User: "system:serviceaccount:" + s.Namespace + ":routescout-" + c.account, ResourceAttributes: &c.right,
			}}
			if must(t, cluster.Client.Create(t.Context(), review)); review.Status.Allowed != want {
				t.Errorf("%s: allowed is %v for %+v", c.account, !want, c.right)
			}
		}
	}
}
