package scenarios

import (
	"fmt"

	"github.com/routescout/routescout/test/lab"
)

var withdraw = lab.Scenario{
	Name:    "withdraw",
	Summary: "slots leave a withdrawn route, or a peer that went down; the agent announces nothing",
	Network: fasterB(),
	Run: func(l *lab.Lab) {
		clients := []*lab.Clients{l.Send(first, dense), l.Send(second, dense)}
		applyRoomy(l)
		// With a tick this long, only the news itself can be what moves traffic quickly.
		patch(l, switchAgent, `{"tick": "1s"}`)
		l.Eventually("both prefixes are on the faster transit", mostly(l, b, first, second))

		leaves(l, first, "not even a probe stays on a withdrawn route", "ms/withdrawal", func() { l.Transits[b].Withdraw(first) })
		l.Expect("the other prefix has stayed", mostly(l, b, second)())
		l.Transits[b].Announce(first)
		updates := l.Router.UpdatesFromAgent()
		l.Expect("the agent has sent no route, so no transit can have one from it", holds(updates == 0, fmt.Sprint(updates, " updates came from it")))
		l.Eventually("traffic returns with the route", mostly(l, b, first))

		leaves(l, second, "an agent whose own session ends steers nothing", "ms/own-session-down", l.Router.RefuseAgent)
		l.Router.AcceptAgent("")
		l.Eventually("traffic returns with the session", mostly(l, b, second))
		leaves(l, second, "nothing stays on a transit whose session has ended", "ms/peer-down", l.Transits[b].ShutDown)
		unbroken(l, clients...)
	},
}
