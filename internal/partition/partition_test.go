package partition

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"
)

func nth(i int, demand int64) Prefix {
	return Prefix{netip.PrefixFrom(netip.AddrFrom4([4]byte{198, 19, byte(i >> 8), byte(i)}), 32), demand}
}

func where(shards []Shard) map[netip.Prefix][]string {
	at := map[netip.Prefix][]string{}
	for _, s := range shards {
		for _, p := range s.Prefixes {
			at[p.Prefix] = append(at[p.Prefix], s.Switch)
		}
	}
	return at
}

func drawSets(t *rapid.T) []Set {
	sets := make([]Set, rapid.IntRange(1, 3).Draw(t, "sets"))
	for i := range sets {
		sets[i] = Set{
			Name: fmt.Sprint("set", i), Everywhere: rapid.Bool().Draw(t, "everywhere"),
			Switches: slices.Sorted(slices.Values(rapid.SliceOfDistinct(rapid.SampledFrom([]string{"a", "b", "c"}), rapid.ID).Draw(t, "switches"))),
		}
		from := rapid.IntRange(0, 1500).Draw(t, "from")
		for n := range rapid.IntRange(0, 2500).Draw(t, "count") {
			sets[i].Prefixes = append(sets[i].Prefixes, nth(from+n, int64(n%7)))
		}
	}
	return sets
}

func TestPlanPlacesEachPrefixAndMovesOnlyWhatItMust(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		before, _ := Plan(drawSets(t), nil)
		sets := drawSets(t)
		after, _ := Plan(sets, before)
		was, is, seen := where(before), where(after), map[netip.Prefix]bool{}
		for _, set := range sets {
			for _, p := range set.Prefixes {
				if seen[p.Prefix] {
					continue
				}
				seen[p.Prefix] = true
				got, matches := is[p.Prefix], func(name string) bool { return slices.Contains(set.Switches, name) }
				switch {
				case set.Everywhere || len(set.Switches) == 0:
					if !slices.Equal(got, set.Switches) {
						t.Fatalf("%s is on %v, want %v", p.Prefix, got, set.Switches)
					}
				case len(got) != 1 || !matches(got[0]):
					t.Fatalf("%s is on %v, want one of %v", p.Prefix, got, set.Switches)
				case slices.ContainsFunc(was[p.Prefix], matches) && !slices.Contains(was[p.Prefix], got[0]):
					t.Fatalf("%s moved from %v to %v", p.Prefix, was[p.Prefix], got)
				}
			}
		}
		for _, s := range after {
			if len(s.Prefixes) == 0 || len(s.Prefixes) > ShardSize || !seen[s.Prefixes[0].Prefix] {
				t.Fatalf("shard %s has %d prefixes, or one that no set lists", s.Name, len(s.Prefixes))
			}
		}
		again, _ := Plan(sets, after)
		if !slices.EqualFunc(after, again, func(a, b Shard) bool { return a.Name == b.Name && slices.Equal(a.Prefixes, b.Prefixes) }) {
			t.Fatal("a second plan differs from the first")
		}
	})
}

func TestDemandIsSpread(t *testing.T) {
	both := []string{"a", "b"}
	shards, outcomes := Plan([]Set{
		{Name: "one", Switches: both, Prefixes: []Prefix{nth(1, 30), nth(2, 100), nth(3, 60), nth(1, 999)}},
		{Name: "two", Switches: both, Prefixes: []Prefix{nth(2, 5), nth(4, 8)}, Everywhere: true},
	}, nil)
	want := []Shard{
		{Switch: "a", Set: "one", Prefixes: []Prefix{nth(2, 100)}}, {Switch: "a", Set: "two", Prefixes: []Prefix{nth(4, 4)}},
		{Switch: "b", Set: "one", Prefixes: []Prefix{nth(1, 30), nth(3, 60)}}, {Switch: "b", Set: "two", Prefixes: []Prefix{nth(4, 4)}},
	}
	prefixes := cmpopts.EquateComparable(netip.Prefix{})
	if diff := cmp.Diff(want, shards, prefixes, cmpopts.IgnoreFields(Shard{}, "Name")); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff(map[string]Outcome{"one": {3, 3, nil}, "two": {2, 1, []Loss{{nth(2, 0).Prefix, "one"}}}}, outcomes, prefixes); diff != "" {
		t.Error(diff)
	}
}
