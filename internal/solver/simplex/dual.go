package simplex

import "math"

// Status is how Solve ended.
type Status int

const (
	// Optimal means that the values are feasible and cheapest.
	Optimal Status = iota
	// Infeasible means that no values satisfy the rows and bounds.
	Infeasible
	// Stopped means that the caller asked for it, or that rounding errors kept the method from
	// finishing. The values are not feasible.
	Stopped
)

// Solve optimises over the active groups, starting from the last basis. It asks stop before each
// pivot.
func (lp *LP) Solve(stop func() bool) Status {
	if lp.basis == nil {
		lp.resetBasis()
	}
	if !lp.settle() {
		return Infeasible
	}
	// The limit is far above what convergence takes. It only ends a cycle.
	for range 1000 + 200*lp.rows {
		if lp.sinceRefresh >= refreshInterval {
			if !lp.invert() {
				lp.resetBasis()
			}
			if !lp.settle() {
				return Infeasible
			}
		}
		lp.work += lp.rows * lp.rows / 2
		lp.computeValues()
		worst, found := lp.worstBreach()
		switch {
		case !found:
			return Optimal
		case stop():
			return Stopped
		case !lp.pivot(worst):
			return Infeasible
		}
	}
	lp.computeValues()
	return Stopped
}

// breach is a basic variable or a key that lies outside its bounds.
type breach struct {
	// at is the variable's position in the basis, or for a key that of a member of its group.
	at         int
	key, above bool
	// excess is the distance from the bound, beyond what rounding explains.
	excess float64
}

// worstBreach chooses by steepest edge: the distance from the bound over the length of the
// variable's row of the inverse.
func (lp *LP) worstBreach() (worst breach, found bool) {
	var steepest float64
	consider := func(at int, key bool, v *variable, x float64) {
		distance := max(x-v.hi, v.lo-x)
		if distance <= boundTolerance {
			return
		}
		row := lp.inverseRow(at)
		length := math.Sqrt(dot(row, row))
		excess := distance - boundTolerance - lp.noise*length
		if excess > steepest*length {
			steepest, found = excess/length, true
			worst = breach{at: at, key: key, above: x > v.hi, excess: excess}
		}
	}
	for i, j := range lp.basis {
		consider(i, false, &lp.vars[j], lp.values[i])
		if !lp.isMember(j) {
			continue
		}
		g := &lp.groups[lp.groupOf[j]]
		x := lp.vars[g.key].x - lp.values[i]
		if g.basics > 1 {
			for k, other := range lp.basis {
				if k != i && g.first <= other && other < g.end {
					x -= lp.values[k]
				}
			}
		}
		consider(i, true, &lp.vars[g.key], x)
	}
	return worst, found
}

// pivot takes the breaching variable out of the basis. It reports false if nothing can replace it.
func (lp *LP) pivot(b breach) bool {
	if b.key {
		lp.swapKey(b.at)
	}
	clear(lp.ray)
	if b.above {
		addScaled(lp.ray, 1, lp.inverseRow(b.at))
	} else {
		addScaled(lp.ray, -1, lp.inverseRow(b.at))
	}
	entering := lp.longStep(b.excess)
	if entering < 0 {
		return false
	}
	leaving := lp.basis[b.at]
	lp.exchange(b.at, entering, b.above)
	lp.computePrices()
	return !lp.isMember(leaving) || lp.keepKeyInBounds(&lp.groups[lp.groupOf[leaving]])
}

// longStep follows the prices along lp.ray. Each time a variable becomes worth moving, it is moved
// as far as it can go, which repairs some of the excess. The variable that would repair the rest
// is returned, or -1 if there is none. One step can so move thousands of groups.
func (lp *LP) longStep(excess float64) int32 {
	minRate := pivotTolerance * largestMagnitude(lp.ray)
	lp.queue = lp.queue[:0]
	for j := lp.firstColumn(); int(j) < len(lp.vars); j++ {
		if v := &lp.vars[j]; v.way != 0 {
			if rate := lp.columnDot(j, lp.ray); rate*float64(v.way) > minRate {
				lp.queue = append(lp.queue, Item{(v.cost - lp.columnDot(j, lp.prices)) / rate, j})
			}
		}
	}
	for _, g := range lp.active {
		if next := lp.nextTurn(&lp.groups[g], minRate); next.ID >= 0 {
			lp.queue = append(lp.queue, next)
		}
	}
	lp.queue.Order()

	for len(lp.queue) > 0 {
		j := lp.queue.Pop().ID
		v := &lp.vars[j]
		if !lp.isMember(j) {
			if excess -= (v.hi - v.lo) * math.Abs(lp.columnDot(j, lp.ray)); excess <= 0 {
				return j
			}
			lp.rest(j, v.way > 0)
			continue
		}
		g := &lp.groups[lp.groupOf[j]]
		amount, takesOver := lp.reach(g, v)
		if excess -= amount * math.Abs(lp.memberDot(j, lp.ray)-lp.memberDot(g.key, lp.ray)); excess <= 0 {
			return j
		}
		lp.shift(g, j, amount, takesOver)
		if next := lp.nextTurn(g, minRate); next.ID >= 0 {
			lp.queue.Push(next)
		}
	}
	return -1
}

// nextTurn finds how far along the ray a member of the group first ties with the key. Its ID is -1
// if none ever does.
func (lp *LP) nextTurn(g *group, minRate float64) Item {
	lp.work += int(g.end - g.first)
	keyRate := lp.memberDot(g.key, lp.ray)
	keyCost := lp.vars[g.key].cost - lp.memberDot(g.key, lp.prices)
	next := Item{math.Inf(1), -1}
	for j := g.first; j < g.end; j++ {
		v := &lp.vars[j]
		if rate := lp.memberDot(j, lp.ray) - keyRate; rate*float64(v.way) > minRate {
			if distance := (v.cost - lp.memberDot(j, lp.prices) - keyCost) / rate; distance < next.Rank {
				next = Item{distance, j}
			}
		}
	}
	return next
}

// reach tells how far a member can move at the key's expense, and whether the key meets a bound
// first, so that the member takes over as key.
func (lp *LP) reach(g *group, v *variable) (amount float64, takesOver bool) {
	key := &lp.vars[g.key]
	room := key.x - key.lo
	if v.way < 0 {
		room = key.hi - key.x
	}
	if g.basics == 0 && room <= v.hi-v.lo {
		return room, true
	}
	return v.hi - v.lo, false
}

func (lp *LP) shift(g *group, j int32, amount float64, takesOver bool) {
	v := &lp.vars[j]
	change := amount * float64(v.way)
	if takesOver {
		lp.rest(g.key, v.way < 0)
		lp.set(j, v.x+change)
		g.key, v.way = j, 0
		return
	}
	lp.set(g.key, lp.vars[g.key].x-change)
	lp.rest(j, v.way > 0)
}
