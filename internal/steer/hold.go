package steer

import "time"

// maxBackoff bounds a hold-down, as a multiple of the first. A path that behaves for twice that
// long is forgiven.
const maxBackoff = 32

// hold keeps traffic from returning to a path that it had to leave. Such a path usually looks
// good again at once, because the traffic has left.
type hold struct {
	since, until time.Time
	length       time.Duration
	// width is what the path carried when the trouble began, or 0 if that had no part in it.
	width int
}

func (h *hold) lift(now time.Time) {
	if now.Before(h.until) {
		h.until = now
	}
}

func (t *tick) held(path *path) bool { return t.Now.Before(path.hold.until) }

// forgiven reports whether a path has no hold-down in its recent past.
func (t *tick) forgiven(p *prefix, path *path) bool {
	return path.hold.length == 0 || t.Now.Sub(path.hold.until) > 2*maxBackoff*p.objective.HoldDown
}

// holdDown starts a hold-down twice as long as the last, or prolongs the one that is running.
func (t *tick) holdDown(p *prefix, path *path, width int) {
	h, first := &path.hold, p.objective.HoldDown
	switch {
	case t.forgiven(p, path):
		h.length, h.width = first, width
	case !t.held(path):
		h.length, h.width = min(2*h.length, maxBackoff*first), width
	}
	h.since, h.until = t.Now, t.Now.Add(t.jittered(h.length))
}

// jittered lengthens a wait by up to half. It keeps independent networks that share a bottleneck
// from moving in lockstep.
func (t *tick) jittered(d time.Duration) time.Duration {
	return d + time.Duration(t.jitter.Float64()*float64(d/2))
}
