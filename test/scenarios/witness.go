package scenarios

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/routescout/routescout/test/lab"
)

// window is how long traffic is watched to judge its shares. It holds over a hundred connections.
const window = 2 * time.Second

// tally is what each transit has seen of some prefixes.
type tally map[netip.Prefix][]lab.Seen

func count(l *lab.Lab, prefixes ...netip.Prefix) tally {
	t := tally{}
	for _, prefix := range prefixes {
		for _, transit := range l.Transits {
			t[prefix] = append(t[prefix], transit.Seen(prefix))
		}
	}
	return t
}

func (t tally) since(earlier tally) tally {
	d := tally{}
	for prefix, seen := range t {
		for i := range seen {
			d[prefix] = append(d[prefix], seen[i].Since(earlier[prefix][i]))
		}
	}
	return d
}

// watch returns what the transits see during the next window.
func watch(l *lab.Lab, prefixes ...netip.Prefix) tally {
	before := count(l, prefixes...)
	l.Sleep(window)
	return count(l, prefixes...).since(before)
}

// percent is a transit's share of a prefix's bytes. It is NaN if there were none.
func (t tally) percent(prefix netip.Prefix, transit int) float64 {
	total := 0
	for _, seen := range t[prefix] {
		total += seen.Bytes
	}
	return 100 * float64(t[prefix][transit].Bytes) / float64(total)
}

// within checks a transit's share of each prefix.
func (t tally) within(transit int, low, high float64) error {
	var errs []error
	for prefix := range t {
		if p := t.percent(prefix, transit); !(p >= low && p <= high) {
			errs = append(errs, fmt.Errorf("transit-%c carries %.1f%% of %s, not %g%% to %g%%", 'a'+transit, p, prefix, low, high))
		}
	}
	return errors.Join(errs...)
}

// mostly checks that a transit carries all but the probes.
func mostly(l *lab.Lab, transit int, prefixes ...netip.Prefix) func() error {
	return func() error { return watch(l, prefixes...).within(transit, 85, 100) }
}

// only checks that not one packet takes another transit.
func only(l *lab.Lab, transit int, prefixes ...netip.Prefix) func() error {
	return func() error { return watch(l, prefixes...).within(transit, 100, 100) }
}

// dense sends a packet every millisecond or so, which lets a transit time the last one.
var dense = lab.Load{PerSecond: 60, Bytes: 5000, Flows: 50, FlowBps: 100_000}

// leaves causes something, waits until transit-b has seen the last of a prefix, and reports when.
func leaves(l *lab.Lab, prefix netip.Prefix, claim, unit string, cause func()) {
	began := time.Now()
	cause()
	l.Eventually(claim, only(l, a, prefix))
	l.Figure(millis(max(0, l.Transits[b].LastSeen(prefix).Sub(began))), unit)
}

// stayed checks that no lasting flow has been on two transits since some time, and that each has
// been on one.
func stayed(l *lab.Lab, since time.Time, clients ...*lab.Clients) error {
	for _, c := range clients {
		for _, port := range c.Ports() {
			transits := 0
			for _, t := range l.Transits {
				if t.SawFlow(c.Prefix, port, since) {
					transits++
				}
			}
			if transits != 1 {
				return fmt.Errorf("the flow from port %d to %s was on %d transits", port, c.Prefix, transits)
			}
		}
	}
	return nil
}

// flowsOn counts the lasting flows that a transit has seen since some time.
func flowsOn(l *lab.Lab, transit int, c *lab.Clients, since time.Time) (n int) {
	for _, port := range c.Ports() {
		if l.Transits[transit].SawFlow(c.Prefix, port, since) {
			n++
		}
	}
	return n
}

func unbroken(l *lab.Lab, clients ...*lab.Clients) {
	var errs []error
	for _, c := range clients {
		errs = append(errs, c.Err())
	}
	l.Expect("no connection has failed", errors.Join(errs...))
}

func holds(ok bool, otherwise string) error {
	if ok {
		return nil
	}
	return errors.New(otherwise)
}
