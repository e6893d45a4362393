package fleet

import (
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/routescout/routescout/api/v1alpha1"
)

// Layout is the site's Assignments at one moment.
type Layout struct {
	// Holders has the switch of each assigned prefix.
	Holders     map[netip.Prefix]string
	generations map[string]int64
}

// Layout fails if a prefix is on two switches.
func (site Site) Layout(ctx context.Context) (Layout, error) {
	var list v1alpha1.AssignmentList
	if err := site.Cluster.Client.List(ctx, &list, client.InNamespace(site.Namespace)); err != nil {
		return Layout{}, err
	}
	l := Layout{map[netip.Prefix]string{}, map[string]int64{}}
	for _, a := range list.Items {
		if l.generations[a.Name] = a.Generation; a.Spec.SwitchAgent == "" {
			continue
		}
		for _, p := range a.Spec.Prefixes {
			prefix := netip.MustParsePrefix(p.CIDR)
			if other := l.Holders[prefix]; other != "" {
				return Layout{}, fmt.Errorf("%s is on both %s and %s", prefix, other, a.Spec.SwitchAgent)
			}
			l.Holders[prefix] = a.Spec.SwitchAgent
		}
	}
	return l, nil
}

// Rewritten names the Assignments that were created, changed or deleted since an earlier layout.
func (l Layout) Rewritten(earlier Layout) []string {
	all := maps.Clone(l.generations)
	maps.Copy(all, earlier.generations)
	maps.DeleteFunc(all, func(name string, _ int64) bool { return l.generations[name] == earlier.generations[name] })
	return slices.Sorted(maps.Keys(all))
}
