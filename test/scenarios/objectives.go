package scenarios

import (
	"errors"
	"fmt"
	"strings"

	"github.com/routescout/routescout/test/lab"
)

// follower is a PrefixSet of one prefix, and an Objective for it alone.
const follower = `---
apiVersion: routescout.io/v1alpha1
kind: PrefixSet
metadata: {name: %[1]s, labels: {class: %[1]s}}
spec:
  prefixes: [{cidr: "%[2]s", demand: %[3]s}]
---
apiVersion: routescout.io/v1alpha1
kind: Objective
metadata: {name: %[1]s}
spec:
  prefixSetSelector: {matchLabels: {class: %[1]s}}
  mode: Steer
  probePercent: 5
  holdDown: 5s
  priority: %[4]d
  goals: [{minimize: {%[5]s: 1}}]
`

var objectives = lab.Scenario{
	Name:    "objectives",
	Summary: "two Objectives, for price and for peak utilisation, share a switch; a link is drained; the switch is deleted",
	Network: fasterB(),
	Run: func(l *lab.Lab) {
		clients := []*lab.Clients{l.Send(first, light), l.Send(second, light)}
		edge, _, _ := strings.Cut(site, "---")
		links := func(a, b string) string {
			return strings.NewReplacer("eth1, capacity: 25M", "eth1, "+a, "eth2, capacity: 25M", "eth2, "+b).Replace(edge)
		}
		l.Apply(links("capacity: 100M, price: 5", "capacity: 300M, price: 1") +
			fmt.Sprintf(follower, "cheap", first, "100M", 1, "price") + fmt.Sprintf(follower, "even", second, "100M", 0, "peakUtilization"))
		// Both links are half full when the second prefix adds 45M to transit-a's probes.
		l.Eventually("the first prefix takes the cheap link, and the second fills both alike", func() error {
			seen := watch(l, first, second)
			return errors.Join(tally{first: seen[first]}.within(b, 85, 100), tally{second: seen[second]}.within(b, 45, 65))
		})
		l.Expect("nothing falls short", shows(l, "objective/even", "Satisfied", "True/Ready")())

		l.Apply(links("capacity: 50M", "capacity: 100M"))
		l.Eventually("links that are too small show on the lower priority", shows(l, "objective/even", "Satisfied", "False/Shortfall", "over capacity"))
		l.Expect("and not on the higher", shows(l, "objective/cheap", "Satisfied", "True/Ready")())

		l.Apply(links("capacity: 1G, drain: true", "capacity: 1G"))
		l.Eventually("a drained link is emptied, though it is BGP's choice", only(l, b, first, second))

		// The pod is stopped at once, and the agent's rights go with it. If it could not report in time, the
		// SwitchAgent stays until the Lease and the grace period have run out, so that is not waited for.
		before := l.Nodes[0].Traces(lab.Traces{})
		l.Expect("the edge has rules, routes and pins", holds(!before.Empty(), "it has none"))
		l.Kubectl("delete", switchAgent, "--cascade=foreground", "--wait=false")
		l.Eventually("a deletion in the foreground ends the pod, and still leaves nothing on the edge", func() error {
			pods, left := l.Kubelet.Pods("agent"), l.Nodes[0].Traces(before)
			return holds(len(pods) == 0 && left.Empty(), fmt.Sprintf("it has %d pods and %+v", len(pods), left))
		})
		l.Expect("all traffic is on BGP's choice", only(l, a, first, second)())
		unbroken(l, clients...)
	},
}
