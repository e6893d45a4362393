package solver

import (
	"cmp"
	"math"
	"slices"
)

// change is a variable's bounds, kept to restore them.
type change struct {
	variable int
	lo, hi   float64
}

// tighten narrows a variable's bounds until undo. It reports false if no value would be left.
func (t *search) tighten(v int, lo, hi float64) bool {
	oldLo, oldHi := t.lp.Bounds(v)
	if lo, hi = max(lo, oldLo), min(hi, oldHi); lo > hi {
		return false
	}
	t.trail = append(t.trail, change{v, oldLo, oldHi})
	t.lp.SetBounds(v, lo, hi)
	return true
}

// undo restores the bounds to when the trail had the length mark.
func (t *search) undo(mark int) {
	for _, c := range slices.Backward(t.trail[mark:]) {
		t.lp.SetBounds(c.variable, c.lo, c.hi)
	}
	t.trail = t.trail[:mark]
}

// try explores the branch that restrict sets up, unless restrict reports it empty.
func (t *search) try(bound float64, mayRound bool, restrict func() bool) {
	mark := len(t.trail)
	if restrict() {
		t.branch(bound, mayRound)
	}
	t.undo(mark)
}

// branchOnValue divides a variable's range at its fractional value x.
func (t *search) branchOnValue(v int, x float64, upFirst bool, bound float64, mayRound bool) {
	for _, up := range []bool{upFirst, !upFirst} {
		t.try(bound, mayRound, func() bool {
			if up {
				return t.tighten(v, math.Ceil(x), math.Inf(1))
			}
			return t.tighten(v, 0, math.Floor(x))
		})
	}
}

// branchOnExtremes branches on the highest load, the lowest, or the peak utilisation, and reports
// whether one needed it. Once they allow only whole loads, the program is a flow problem, whose
// corners are whole by themselves unless a Total tolerance cuts across them.
func (t *search) branchOnExtremes(bound float64, mayRound bool) bool {
	for _, v := range []int{t.most, t.least} {
		if v < 0 {
			continue
		}
		if x := t.lp.Value(v); math.Abs(x-math.Round(x)) > whole {
			t.branchOnValue(v, x, v == t.most, bound, mayRound)
			return true
		}
	}
	return t.peakLevel >= 0 && t.branchOnPeak(bound, mayRound)
}

// branchOnPeak says that either every link keeps to the whole slots that fit under the present
// peak, or the peak rises to where some link takes one more.
func (t *search) branchOnPeak(bound float64, mayRound bool) bool {
	peak := t.idlePeak + t.lp.Value(t.peakLevel)/t.typicalCapacity
	fits := make([]float64, len(t.links))
	next, needed := math.Inf(1), false
	for h, l := range t.links {
		capacity, background := float64(t.NextHops[h].Capacity), float64(t.NextHops[h].Background)
		fits[h] = math.Floor(peak*capacity+whole) - background
		if capacity == 0 || fits[h] >= float64(t.total) {
			fits[h] = math.Inf(1)
			continue
		}
		next = min(next, (fits[h]+background+1)/capacity)
		needed = needed || t.lp.Value(l.within)+t.lp.Value(l.above) > fits[h]+whole
	}
	if !needed {
		return false
	}
	t.try(bound, mayRound, func() bool {
		for h, l := range t.links {
			if !t.tighten(l.within, 0, fits[h]) || !t.tighten(l.above, 0, max(fits[h]-float64(t.room[h]), 0)) {
				return false
			}
		}
		return true
	})
	t.try(bound, mayRound, func() bool { return t.tighten(t.peakLevel, t.levelOf(next), math.Inf(1)) })
	return true
}

// share is a path's slots in the program's solution.
type share struct {
	path  int32
	slots float64
}

// shares appends the paths that group g uses to a list.
func (t *search) shares(list []share, g int32) []share {
	first, end := t.lp.Members(g)
	for v := first; v < end; v++ {
		slots, path := t.lp.Value(v), t.parts[v].path
		switch {
		case slots <= whole:
		case len(list) > 0 && list[len(list)-1].path == path:
			list[len(list)-1].slots += slots
		default:
			list = append(list, share{path, slots})
		}
	}
	return list
}

func (t *search) largestShares(g int32) []share {
	list := t.shares(nil, g)
	slices.SortStableFunc(list, func(a, b share) int { return cmp.Compare(b.slots, a.slots) })
	return list
}

// crowded returns the active groups that use more next hops than they may.
func (t *search) crowded() []int32 {
	if !t.narrow {
		return nil
	}
	var groups []int32
	var buffer [8]share
	for _, g := range t.lp.Active() {
		if width := t.width(t.prefixes[g]); width < math.MaxInt && len(t.shares(buffer[:0], g)) > width {
			groups = append(groups, g)
		}
	}
	return groups
}

// closePaths empties group g's paths that match. It reports false if one of them cannot be empty.
func (t *search) closePaths(g int32, match func(path int32) bool) bool {
	first, end := t.lp.Members(g)
	for v := first; v < end; v++ {
		if match(t.parts[v].path) && !t.tighten(v, 0, 0) {
			return false
		}
	}
	return true
}

// branchOnWidth takes the largest of the crowded prefixes, so that the small ones are left to fill
// the holes. Either it uses just its fullest paths, or it leaves out one of them.
func (t *search) branchOnWidth(crowded []int32, bound float64, mayRound bool) {
	g := slices.MaxFunc(crowded, func(a, b int32) int {
		return cmp.Compare(t.Prefixes[t.prefixes[a]].Slots, t.Prefixes[t.prefixes[b]].Slots)
	})
	i := t.prefixes[g]
	spare := t.width(i)
	for j := t.start[i]; j < t.start[i+1]; j++ {
		if t.chosen[int32(j)] {
			spare--
		}
	}
	var picks []int32
	for _, s := range t.largestShares(g) {
		if len(picks) < spare && !t.chosen[s.path] {
			picks = append(picks, s.path)
			t.chosen[s.path] = true
		}
	}
	t.try(bound, mayRound, func() bool { return t.closePaths(g, func(path int32) bool { return !t.chosen[path] }) })
	for _, pick := range slices.Backward(picks) {
		delete(t.chosen, pick)
		t.try(bound, mayRound, func() bool { return t.closePaths(g, func(path int32) bool { return path == pick }) })
	}
}

// thinCrowd confines crowded prefixes to their fullest paths if there are too many to branch on one
// by one, as when MaxNextHops has just been lowered. It reports whether it did.
func (t *search) thinCrowd() bool {
	crowded := t.crowded()
	if len(crowded) <= 4*len(t.links)+len(t.budgets) {
		return false
	}
	for _, g := range crowded {
		keep := t.largestShares(g)[:t.width(t.prefixes[g])]
		t.closePaths(g, func(path int32) bool {
			return !slices.ContainsFunc(keep, func(s share) bool { return s.path == path })
		})
	}
	return true
}
