package steer

import (
	"time"

	"github.com/routescout/routescout/internal/estimate"
	"github.com/routescout/routescout/internal/tables"
)

// witnessAge is how recently a path must have worked to show that the destination is up.
const witnessAge = time.Second

// looksDead reports whether a path delivers nothing, or less than half of what another does,
// while that other is seen to work. Judging by comparison keeps a destination that is down, or a
// scan, from condemning a path.
func (t *tick) looksDead(p *prefix, hop tables.HopID) bool {
	path := p.path(hop)
	if !path.pulse.Faltering() && path.mostlyFailsSince.IsZero() {
		return false
	}
	// Of the paths that work, the one that fails most says what is normal for this destination.
	var synsAlone, witnessed bool
	var usualSYNs, usualSegments float64
	for otherHop := range p.candidates.Without(hop).All() {
		other := p.path(otherHop)
		if path.pulse.DataFailsAlone(&other.pulse) {
			return true
		}
		answers := path.pulse.SYNsFailAlone(&other.pulse)
		// A probe goes quiet, not bad, in the first moments of an outage.
		witness := !path.mostlyFailsSince.IsZero() && other.pulse.WorkedSince(path.mostlyFailsSince.Add(witnessAge)) &&
			other.pulse.WorkedSince(t.Now.Add(-witnessAge))
		if answers || witness {
			syns, segments := other.evidence.FailedPercent()
			usualSYNs, usualSegments = max(usualSYNs, syns.High), max(usualSegments, segments.High)
			synsAlone, witnessed = synsAlone || answers, witnessed || witness
		}
	}
	syns, segments := path.evidence.FailedPercent()
	return synsAlone && path.pulse.SYNsFailBeyond(usualSYNs) ||
		witnessed && (100-syns.Low < (100-usualSYNs)/2 || 100-segments.Low < (100-usualSegments)/2)
}

func (t *tick) judgeLife(p *prefix) {
	if p.recovered {
		// If the destination was down, the other paths just haven't had the traffic to show that
		// it is back.
		for _, path := range p.paths.items {
			if path.pulse.Faltering() {
				path.evidence, path.pulse = estimate.Path{}, estimate.Pulse{}
			}
		}
	}
	outage := false
	for hop := range p.candidates.All() {
		path := p.path(hop)
		if path.dead && p.width(hop) == 0 {
			// It must prove itself afresh when it is probed again.
			path.evidence, path.pulse = estimate.Path{}, estimate.Pulse{}
		}
		if !path.evidence.MostlyFails() {
			path.mostlyFailsSince = time.Time{}
		} else if path.mostlyFailsSince.IsZero() {
			path.mostlyFailsSince = t.Now
		}
		switch {
		case t.looksDead(p, hop):
			if !path.dead {
				path.hold.lift(t.Now) // so that each death lengthens the wait
			}
			// It gets no probe for one hold-down, and nothing but a probe for another.
			t.holdDown(p, path, 0)
			path.dead, path.retryAt = true, path.hold.until
			path.hold.until = path.retryAt.Add(p.objective.HoldDown)
		case !t.Now.Before(path.retryAt):
			path.dead = false
			outage = outage || path.pulse.Failing() && !p.workedSince(t.Now.Add(-witnessAge))
		}
	}
	if outage {
		// These failures say nothing about paths, and without evidence nothing moves.
		for _, path := range p.paths.items {
			if path.pulse.Faltering() {
				path.evidence = estimate.Path{}
			}
		}
	}
}

func (p *prefix) workedSince(t time.Time) bool {
	for _, path := range p.paths.items {
		if path.pulse.WorkedSince(t) {
			return true
		}
	}
	return false
}
