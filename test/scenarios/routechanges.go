package scenarios

import "github.com/routescout/routescout/test/lab"

var routeChanges = lab.Scenario{
	Name:    "routes",
	Summary: "traffic leaves a withdrawn route, a black hole, and everything when the session is lost",
	Network: fasterB(),
	Run: func(l *lab.Lab) {
		clients := []*lab.Clients{l.Send(first, light), l.Send(second, light)}
		applyRoomy(l)
		l.Eventually("both prefixes are on the faster transit", mostly(l, b, first, second))

		l.Transits[b].Withdraw(first)
		l.Eventually("not even a probe stays on a withdrawn route", only(l, a, first))
		l.Expect("the other prefix is still there", mostly(l, b, second)())
		l.Transits[b].Announce(first)
		l.Eventually("traffic returns with the route", mostly(l, b, first))

		l.Transits[b].SetPath(second, 20*ms, 100)
		l.Eventually("all traffic leaves a black hole that BGP knows nothing of", only(l, a, second))
		l.Transits[b].SetPath(second, 20*ms, 0)

		l.Router.RefuseAgent()
		l.Eventually("an agent without routes steers nothing", only(l, a, first, second))
		unbroken(l, clients...)
	},
}
