package solver

import (
	"math"

	"github.com/routescout/routescout/internal/solver/simplex"
)

// relaxation is a stage as a linear program: slots may be fractions, and MaxNextHops is ignored.
//
// Each prefix that still has a choice is a group. The rows are, in order: one for each link's load,
// two more for each link if imbalance counts, one more if peak utilisation does, and one for each
// budget.
type relaxation struct {
	*model
	lp        *simplex.LP
	objective *measure
	budgets   []budget
	// prefixes maps the groups to prefixes, and parts their members to paths.
	prefixes []int
	parts    []part
	links    []link
	// most, least and peakLevel are the variables for the extremes of the loads, or -1. They count
	// from where the background alone puts them.
	most, least, peakLevel int
	// idlePeak is the peak utilisation with none of our slots placed.
	idlePeak float64
	// countsMoves is set if the objective or a budget does, and onlyLinks if the links' loads are
	// the only rows.
	countsMoves, onlyLinks bool

	// The program leaves out whatever is constant. To relate it to the measures, atBest holds the
	// objective and then each budget's row at the placement it was built around, where the
	// objective's measure was bestValue.
	atBest    []float64
	bestValue float64
}

// part is a path's slots up to its kink, or above it.
type part struct {
	path  int32
	above bool
}

// link holds the variables for our load within capacity and above it.
type link struct{ within, above int }

// kink returns the number of slots beyond which one more on a path is a moved one.
func (r *relaxation) kink(path int) int {
	if r.countsMoves {
		return r.current[path]
	}
	return 0
}

// cut divides a quantity's bounds between its parts below and above a kink.
func cut(bounds interval, kink int) (below, above interval) {
	return interval{min(bounds.lo, kink), min(bounds.hi, kink)}, interval{max(bounds.lo-kink, 0), max(bounds.hi-kink, 0)}
}

// bound returns the program's objective in the measure's terms.
func (r *relaxation) bound() float64 {
	return r.bestValue + (r.lp.Objective()-r.atBest[0])*r.objective.scale
}

// relax builds the program for minimising q. It returns nil if the domain leaves no choice.
func (s *solver) relax(q *measure) *relaxation {
	r := &relaxation{model: s.model, objective: q, most: -1, least: -1, peakLevel: -1}
	measures := []*measure{q}
	for _, b := range s.budgets {
		if !b.implied {
			r.budgets = append(r.budgets, b)
			measures = append(measures, b.measure)
		}
	}
	var imbalance, peak bool
	for _, m := range measures {
		r.countsMoves = r.countsMoves || m.moves > 0
		imbalance = imbalance || m.imbalance > 0
		peak = peak || m.peak > 0
	}
	members := r.findChoices(s.domain)
	if members == 0 {
		return nil
	}

	hops := len(s.NextHops)
	rows := hops + len(r.budgets)
	if imbalance {
		rows += 2 * hops
	}
	if peak {
		rows += hops
	}
	r.onlyLinks = rows == hops
	r.lp = simplex.New(rows, len(r.budgets), len(r.prefixes), members)
	r.parts = make([]part, 0, members)
	r.atBest, r.bestValue = make([]float64, len(measures)), s.value(q, s.best)

	b := builder{relaxation: r, measures: measures, domain: s.domain, best: s.best,
		nextRow: hops, firstBudget: rows - len(r.budgets), entries: make([][]simplex.Entry, hops)}
	fixedLoads := b.addPrefixes()
	if imbalance {
		b.addImbalance()
	}
	if peak {
		b.addPeak()
	}
	b.addLinks(fixedLoads)
	b.addBudgets()
	return r
}

// findChoices lists the prefixes whose slots can still move, and returns their number of parts.
func (r *relaxation) findChoices(d domain) (members int) {
	for i := range r.Prefixes {
		open, parts, spare := 0, 0, r.Prefixes[i].Slots
		for j := r.start[i]; j < r.start[i+1]; j++ {
			bounds, kink := d.paths[j], r.kink(j)
			spare -= bounds.lo
			open += min(bounds.hi-bounds.lo, 1)
			parts += min(bounds.hi, kink, 1) + min(max(bounds.hi-kink, 0), 1)
		}
		if open > 1 && spare > 0 {
			r.prefixes = append(r.prefixes, i)
			members += parts
		}
	}
	return members
}

// builder fills a relaxation's program.
type builder struct {
	*relaxation
	// measures holds the objective and then the budgets.
	measures             []*measure
	domain               domain
	best                 placement
	nextRow, firstBudget int
	// entries collects the rows that read each link's load.
	entries [][]simplex.Entry
}

// addPrefixes returns the load of the prefixes that have no choice.
func (b *builder) addPrefixes() (fixedLoads []int) {
	fixedLoads = append(fixedLoads, b.best.loads...)
	weights := make([]float64, len(b.measures))
	add := func(j int, above bool, bounds interval, atBest int) {
		for k, q := range b.measures {
			var weight float64
			if q.perSlot != nil {
				weight = q.perSlot[j]
			}
			if above {
				weight += q.moves
			}
			weights[k] = weight / q.scale
			b.atBest[k] += weights[k] * float64(atBest)
		}
		b.lp.AddMember(int(b.hop[j]), weights[0], float64(bounds.lo), float64(bounds.hi), weights[1:])
		b.parts = append(b.parts, part{int32(j), above})
	}
	for _, i := range b.prefixes {
		b.lp.AddGroup(float64(b.Prefixes[i].Slots))
		for j := b.start[i]; j < b.start[i+1]; j++ {
			slots, kink := b.best.slots[j], b.kink(j)
			fixedLoads[b.hop[j]] -= slots
			below, above := cut(b.domain.paths[j], kink)
			if below.hi > 0 {
				add(j, false, below, min(slots, kink))
			}
			if above.hi > 0 {
				add(j, true, above, max(slots-kink, 0))
			}
		}
	}
	return fixedLoads
}

// addWeighted adds a variable that the measures weigh, given its value at the best placement.
func (b *builder) addWeighted(weight func(*measure) float64, lo, hi, atBest float64, entries []simplex.Entry) int {
	for k, q := range b.measures {
		w := weight(q) / q.scale
		b.atBest[k] += w * atBest
		if k > 0 && w != 0 {
			entries = append(entries, simplex.Entry{Row: b.firstBudget + k - 1, Value: w})
		}
	}
	return b.lp.AddColumn(weight(b.objective)/b.objective.scale, lo, hi, entries...)
}

// addCeiling adds the row: sign * link h's load <= rhs + factor * level, where level is at most
// top. It returns the entry for level's column.
func (b *builder) addCeiling(h int, sign, rhs, factor, top float64) simplex.Entry {
	row, total := b.nextRow, float64(b.total)
	b.nextRow++
	b.entries[h] = append(b.entries[h], simplex.Entry{Row: row, Value: sign})
	slack := b.lp.AddColumn(0, 0, 2*total+math.Abs(factor)*top, simplex.Entry{Row: row, Value: 1})
	// No load exceeds the total, so a larger right-hand side would only cost precision.
	b.lp.SetRow(row, min(rhs, total), slack)
	return simplex.Entry{Row: row, Value: -factor}
}

func (b *builder) addImbalance() {
	total := float64(b.total)
	idleLeast, idleMost := b.extremes(make([]int, len(b.NextHops)))
	var above, below []simplex.Entry
	for h, hop := range b.NextHops {
		above = append(above, b.addCeiling(h, 1, float64(idleMost-hop.Background), 1, total))
		below = append(below, b.addCeiling(h, -1, float64(hop.Background-idleLeast), -1, total))
	}
	least, most := b.extremes(b.best.loads)
	b.most = b.addWeighted(func(q *measure) float64 { return q.imbalance }, 0, total, float64(most-idleMost), above)
	b.least = b.addWeighted(func(q *measure) float64 { return -q.imbalance }, 0, total, float64(least-idleLeast), below)
}

func (b *builder) addPeak() {
	loads := make([]int, len(b.NextHops))
	b.idlePeak = b.peak(loads)
	for h := range loads {
		loads[h] = b.domain.loads[h].hi
	}
	top := b.levelOf(b.peak(loads))
	var entries []simplex.Entry
	for h, hop := range b.NextHops {
		capacity := float64(hop.Capacity)
		headroom := max(b.idlePeak*capacity-float64(hop.Background), 0)
		if hop.Capacity == 0 {
			headroom = float64(b.total)
		}
		entries = append(entries, b.addCeiling(h, 1, headroom, capacity/b.typicalCapacity, top))
	}
	weight := func(q *measure) float64 { return q.peak / b.typicalCapacity }
	b.peakLevel = b.addWeighted(weight, 0, top, b.levelOf(b.peak(b.best.loads)), entries)
}

// levelOf converts a peak utilisation to a value of the variable peakLevel.
func (r *relaxation) levelOf(peak float64) float64 { return (peak - r.idlePeak) * r.typicalCapacity }

func (b *builder) addLinks(fixedLoads []int) {
	for h, room := range b.room {
		entries := b.entries[h]
		entries = append(entries, simplex.Entry{Row: h, Value: -1})
		within, above := cut(b.domain.loads[h], room)
		l := link{
			within: b.lp.AddColumn(0, float64(within.lo), float64(within.hi), entries...),
			above: b.addWeighted(func(q *measure) float64 { return q.overload },
				float64(above.lo), float64(above.hi), float64(max(b.best.loads[h]-room, 0)), entries),
		}
		b.lp.SetRow(h, -float64(fixedLoads[h]), l.within)
		b.links = append(b.links, l)
	}
}

func (b *builder) addBudgets() {
	for k, limit := range b.budgets {
		row := b.firstBudget + k
		unspent := max(limit.limit-b.value(limit.measure, b.best), 0)
		slack := b.lp.AddColumn(0, 0, limit.limit/limit.scale+1, simplex.Entry{Row: row, Value: 1})
		b.lp.SetRow(row, b.atBest[k+1]+unspent/limit.scale, slack)
	}
}
