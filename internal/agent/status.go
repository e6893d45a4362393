package agent

import (
	"slices"
	"time"

	"github.com/routescout/routescout/internal/insight"
)

const (
	// The status is drawn up at most once in statusInterval, and takes 1/statusShare of the loop's time
	// at most, unless the grace period is short.
	statusInterval = time.Second
	statusShare    = 50
)

// inControl reports whether the state describes the switch.
func (a *agent) inControl() bool { return a.link.adopted && a.bgp.started }

// refreshStatus keeps one ready for the metrics and the commands, so that they get it even from a
// loop that is waiting for its switch.
func (a *agent) refreshStatus(cfg *config) {
	began := time.Now()
	if last := a.metrics.status.Load(); last != nil && last.InControl == a.inControl() && began.Before(a.statusDue) {
		return
	}
	_ = a.harmlessly(func() error { // A failure is logged, and shows in the status's age.
		a.metrics.status.Store(a.status(cfg))
		return nil
	})
	a.statusDue = began.Add(min(max(statusInterval, statusShare*time.Since(began)), cfg.grace/3))
}

func (a *agent) status(cfg *config) *insight.Status {
	var status insight.Status
	if a.inControl() {
		status = a.state.Status()
	}
	status.Time, status.InControl, status.Peers = time.Now(), a.inControl(), a.bgp.peers(cfg)
	for _, s := range cfg.shards {
		status.Prefixes.Suspended += len(s.suspended)
	}
	bound := status.NextHops
	status.NextHops = make([]insight.NextHop, len(cfg.nextHops))
	for i, hop := range cfg.nextHops {
		status.NextHops[i] = insight.NextHop{Name: hop.Name, State: insight.HopIdle, CapacityBps: hop.CapacityBps}
		if j := slices.IndexFunc(bound, func(h insight.NextHop) bool { return h.Name == hop.Name }); j >= 0 {
			status.NextHops[i] = bound[j]
		} else if a.link.refused[hop.entry] != "" {
			status.NextHops[i].State = insight.HopRefused
		}
	}
	return &status
}

// peers has every peer of the spec, even one that the speaker was not given for want of a password.
func (b *bgp) peers(cfg *config) []insight.Peer {
	peers := make([]insight.Peer, len(cfg.spec.BGP.Peers))
	for i, p := range cfg.spec.BGP.Peers {
		peers[i] = insight.Peer{Address: parseAddr(p.Address), State: insight.PeerDown}
	}
	if b.speaker == nil {
		return peers
	}
	for _, state := range b.speaker.Peers() {
		switch i := slices.IndexFunc(peers, func(p insight.Peer) bool { return p.Address == state.Address }); {
		case i < 0:
		case !state.Established:
			peers[i].Cause = state.Cause
		case state.Loading:
			peers[i].State = insight.PeerLoading
		default:
			peers[i].State = insight.PeerEstablished
		}
	}
	return peers
}
