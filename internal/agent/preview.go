package agent

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/routescout/routescout/api/v1alpha1"
	"github.com/routescout/routescout/internal/steer"
)

// change gives PrefixSets, by name, the Objective that they would follow, or nil for none.
type change map[string]*v1alpha1.AssignedObjective

// check stands in for the API server's defaulting, which parse counts on. The solver checks the rest.
func (c change) check() error {
	for set, o := range c {
		if o == nil {
			continue
		}
		if _, known := modes[o.Mode]; !known || o.HoldDown == nil || o.MinGain.Delay == nil || o.MinGain.LossPercent == nil || o.ProbePercent <= 0 {
			return fmt.Errorf("the Objective for PrefixSet %q lacks its defaults", set)
		}
	}
	return nil
}

// with returns the intent after a change, and the switch's own prefixes that it is about.
func (c *config) with(edits change) (steer.Intent, map[netip.Prefix]bool) {
	assignments, about := slices.Clone(c.assignments), map[netip.Prefix]bool{}
	for i := range assignments {
		spec := &assignments[i].Spec
		objective, edited := edits[spec.PrefixSet]
		if !edited {
			continue
		}
		if objective == nil {
			spec.Objective.Suspend = true
		} else {
			spec.Objective = *objective
		}
		for _, p := range spec.Prefixes {
			if prefix, err := netip.ParsePrefix(p.CIDR); err == nil && spec.SwitchAgent == c.switchAgent.Name {
				about[prefix] = true
			}
		}
	}
	return parse(c.switchAgent, assignments).intent, about
}
