// Package site holds the operator's decisions about one namespace, as plain functions of its
// objects: which Assignments should exist, and what each object's status should say.
package site

import (
	"cmp"
	"net/netip"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"

	"github.com/routescout/routescout/api/v1alpha1"
	"github.com/routescout/routescout/internal/partition"
)

// Objects is all of RouteScout's objects in one namespace.
type Objects struct {
	SwitchAgents []v1alpha1.SwitchAgent
	PrefixSets   []v1alpha1.PrefixSet
	Objectives   []v1alpha1.Objective
	Assignments  []v1alpha1.Assignment
}

// Plan is what follows from a site's specs.
type Plan struct {
	// Assignments are those that should exist.
	Assignments []v1alpha1.Assignment

	switches   map[string]*v1alpha1.SwitchAgent
	sets       map[string]*plannedSet
	objectives map[string]*plannedObjective
}

type plannedSet struct {
	*v1alpha1.PrefixSet
	objective   *v1alpha1.Objective
	switches    []string
	selectorErr error
	outcome     partition.Outcome
}

type plannedObjective struct {
	selectorErr error
	followers   []*plannedSet
	// lost holds the selected sets that follow another Objective.
	lost []*plannedSet
}

// precedence orders objects as they win a clash: by priority, then age, then name.
func precedence(a, b *metav1.ObjectMeta, priorityA, priorityB int32) int {
	return cmp.Or(cmp.Compare(priorityB, priorityA), a.CreationTimestamp.Compare(b.CreationTimestamp.Time), cmp.Compare(a.Name, b.Name))
}

// selector takes an absent selector for everything, and an invalid one for nothing.
func selector(in *metav1.LabelSelector) (labels.Selector, error) {
	if in == nil {
		return labels.Everything(), nil
	}
	s, err := metav1.LabelSelectorAsSelector(in)
	if err != nil {
		return labels.Nothing(), err
	}
	return s, nil
}

// NewPlan resolves selectors and clashes, and partitions the prefixes. An object that is being
// deleted counts as gone.
func NewPlan(objects Objects) *Plan {
	p := &Plan{switches: map[string]*v1alpha1.SwitchAgent{}, sets: map[string]*plannedSet{}, objectives: map[string]*plannedObjective{}}
	for i := range objects.SwitchAgents {
		if sw := &objects.SwitchAgents[i]; sw.DeletionTimestamp == nil {
			p.switches[sw.Name] = sw
		}
	}
	sets := p.selectSwitches(objects.PrefixSets)
	p.selectSets(objects.Objectives, sets)

	inputs := make([]partition.Set, len(sets))
	for i, set := range sets {
		inputs[i] = partition.Set{Name: set.Name, Prefixes: parsePrefixes(set.Spec.Prefixes), Everywhere: set.Spec.Placement == v1alpha1.PlacementEverywhere}
		if set.objective != nil {
			inputs[i].Switches = set.switches
		}
	}
	current := make([]partition.Shard, len(objects.Assignments))
	for i, a := range objects.Assignments {
		current[i] = partition.Shard{Name: a.Name, Switch: a.Spec.SwitchAgent, Set: a.Spec.PrefixSet, Prefixes: parsePrefixes(a.Spec.Prefixes)}
	}
	shards, outcomes := partition.Plan(inputs, current)
	for _, set := range sets {
		set.outcome = outcomes[set.Name]
	}
	for _, shard := range shards {
		p.Assignments = append(p.Assignments, p.assignment(shard))
	}
	return p
}

func (p *Plan) selectSwitches(all []v1alpha1.PrefixSet) []*plannedSet {
	var sets []*plannedSet
	for i := range all {
		set := &plannedSet{PrefixSet: &all[i]}
		if set.DeletionTimestamp != nil {
			continue
		}
		var selects labels.Selector
		selects, set.selectorErr = selector(set.Spec.SwitchSelector)
		for name, sw := range p.switches {
			if selects.Matches(labels.Set(sw.Labels)) {
				set.switches = append(set.switches, name)
			}
		}
		slices.Sort(set.switches)
		sets, p.sets[set.Name] = append(sets, set), set
	}
	slices.SortFunc(sets, func(a, b *plannedSet) int {
		return precedence(&a.ObjectMeta, &b.ObjectMeta, a.Spec.Priority, b.Spec.Priority)
	})
	return sets
}

func (p *Plan) selectSets(all []v1alpha1.Objective, sets []*plannedSet) {
	all = slices.SortedFunc(slices.Values(all), func(a, b v1alpha1.Objective) int {
		return precedence(&a.ObjectMeta, &b.ObjectMeta, a.Spec.Priority, b.Spec.Priority)
	})
	for i := range all {
		objective := &all[i]
		if objective.DeletionTimestamp != nil {
			continue
		}
		selects, err := selector(&objective.Spec.PrefixSetSelector)
		planned := &plannedObjective{selectorErr: err}
		p.objectives[objective.Name] = planned
		for _, set := range sets {
			switch {
			case !selects.Matches(labels.Set(set.Labels)):
			case set.objective == nil:
				set.objective = objective
				planned.followers = append(planned.followers, set)
			default:
				planned.lost = append(planned.lost, set)
			}
		}
	}
}

func parsePrefixes(in []v1alpha1.Prefix) []partition.Prefix {
	out := make([]partition.Prefix, 0, len(in))
	for _, p := range in {
		// The schema admits only what parses.
		if prefix, err := netip.ParsePrefix(p.CIDR); err == nil {
			out = append(out, partition.Prefix{Prefix: prefix, DemandBps: int64(p.Demand)})
		}
	}
	return out
}

func (p *Plan) assignment(shard partition.Shard) v1alpha1.Assignment {
	set := p.sets[shard.Set]
	a := v1alpha1.Assignment{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: set.Namespace, Name: shard.Name, Labels: map[string]string{v1alpha1.SwitchLabel: shard.Switch},
			OwnerReferences: []metav1.OwnerReference{{
				APIVersion: v1alpha1.GroupVersion.String(), Kind: "PrefixSet", Name: set.Name, UID: set.UID, Controller: new(true),
			}},
		},
		Spec: v1alpha1.AssignmentSpec{
			SwitchAgent: shard.Switch, PrefixSet: set.Name, Placement: set.Spec.Placement,
			Objective: v1alpha1.AssignedObjective{
				Name: set.objective.Name, Created: set.objective.CreationTimestamp, Policy: *set.objective.Spec.Policy.DeepCopy(),
			},
		},
	}
	for _, prefix := range shard.Prefixes {
		a.Spec.Prefixes = append(a.Spec.Prefixes, v1alpha1.Prefix{CIDR: prefix.Prefix.String(), Demand: v1alpha1.BitRate(prefix.DemandBps)})
	}
	for _, prefix := range shard.LeaveAlone {
		a.Spec.LeaveAlone = append(a.Spec.LeaveAlone, prefix.String())
	}
	return a
}
