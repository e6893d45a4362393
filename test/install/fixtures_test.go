package install

import (
	"fmt"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
)

const (
	siteChart = "charts/routescout"
	crdChart  = "charts/routescout-crds"
	withImage = "image.repository=routescout"
	podIP     = "127.0.0.2"

	// No agent runs for this switch, so nothing connects to its addresses.
	switchSpec = `{linux: {nodeName: n1, insideInterfaces: [eth0]},
    bgp: {asn: 4200000000, routerID: 198.18.0.1, peers: [{address: 198.18.0.2, asn: 4200000000}]},
    nextHops: [{name: a, addresses: [198.18.1.2], port: eth1, capacity: 100000000000, price: 0.0000001}, {name: b, addresses: [198.18.2.2], port: eth2, capacity: 2.5G}]}`
	setSpec       = `{placement: Everywhere, prefixes: [{cidr: 198.19.0.0/24, demand: 1000000}]}`
	objectiveSpec = `{prefixSetSelector: {matchLabels: {traffic: web}}, goals: [{minimize: {delay: 1, loss: 0.25}}], constraints: {maxDelay: 90000ms}}`

	siteValues = `switchAgents: {edge: {spec: ` + switchSpec + `}}
prefixSets: {web: {labels: {traffic: web}, annotations: {note: "1"}, spec: ` + setSpec + `}}
objectives: {fast: {spec: ` + objectiveSpec + `}}
`
)

func manifest(kind, name, spec string) string {
	return fmt.Sprintf("---\napiVersion: routescout.io/v1alpha1\nkind: %s\nmetadata: {name: %s}\nspec: %s\n", kind, name, spec)
}

// repeat lists n items, each made from its number's two low bytes.
func repeat(n int, format string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(format, i/256, i%256)
	}
	return "[" + strings.Join(items, ", ") + "]"
}

func (s site) pod(deployment string) corev1.PodSpec {
	s.Helper()
	var d appsv1.Deployment
	s.Await(deployment, &d)
	return d.Spec.Template.Spec
}

// runOperator runs the installed operator. Several share this machine, so it opens no port.
func (s site) runOperator() *process {
	s.Helper()
	p := s.run(s.pod("routescout-operator"), "--health-probe-bind-address=")
	s.Cleanup(func() {
		if err := p.stop(); err != nil {
			s.Errorf("the operator failed: %v", err)
		} else if log := p.log(); strings.Contains(log, "forbidden") {
			s.Errorf("the operator lacks a right:\n%s", log)
		}
	})
	return p
}
