package scenarios

import (
	"fmt"
	"time"

	"github.com/routescout/routescout/test/lab"
)

var agentCrash = lab.Scenario{
	Name:    "agent-crash",
	Summary: "a killed agent, switch, operator or API server moves no flow; an agent that stays dead ends in plain BGP",
	Network: fasterB(),
	Run: func(l *lab.Lab) {
		l.RideOutStalls()
		load := light
		load.Flows, load.FlowBps = 40, 20_000
		clients := []*lab.Clients{l.Send(first, load), l.Send(second, load)}
		applyRoomy(l)
		l.Eventually("both prefixes are on the faster transit", mostly(l, b, first, second))
		l.Sleep(window) // The last step of the shift may be still to come.

		since := time.Now()
		for _, container := range []string{"agent", "switch"} {
			l.Kubelet.Kill(container)
			l.Expect("steering goes on without the "+container, mostly(l, b, first, second)())
			l.Kubelet.Revive(container)
			// A new generation is applied only by an agent that has its switch and its routes.
			patch(l, objective, fmt.Sprintf(`{"priority": %d}`, len(container)))
			l.Kubectl("wait", objective, "--for=condition=Ready", "--timeout=60s")
			l.Expect("and after its restart", mostly(l, b, first, second)())
		}
		l.Kubelet.Kill("operator")
		l.Expect("steering goes on without the operator", mostly(l, b, first, second)())
		l.WithoutAPIServer(func() {
			l.Expect("steering goes on without it", mostly(l, b, first, second)())
		})
		l.Expect("no flow has changed path", stayed(l, since, clients...))

		// The agent reads this itself, so it needs no operator.
		patch(l, switchAgent, `{"gracePeriod": "3s"}`)
		// After an outage a watch backs off for up to a minute, and again when it is told to list afresh.
		l.Kubectl("wait", switchAgent, "--for=jsonpath={.status.agent.observedGeneration}=2", "--timeout=3m")
		l.Kubelet.Kill("agent")
		l.Kubelet.Kill("switch")
		l.Eventually("with every process dead, the grace period ends in plain BGP", only(l, a, first, second))
		l.Kubelet.Revive("agent")
		l.Kubelet.Revive("switch")
		l.Eventually("a new agent finds the faster transit again", mostly(l, b, first, second))
		unbroken(l, clients...)
	},
}
