package estimate

import "math"

// ratio counts hits among trials. Hits that come in bursts are not independent, and so are worth
// less as evidence.
type ratio struct{ trials, hits, bursts float64 }

func (r ratio) plus(o ratio) ratio {
	return ratio{r.trials + o.trials, r.hits + o.hits, r.bursts + o.bursts}
}

func (r ratio) times(f float64) ratio { return ratio{r.trials * f, r.hits * f, r.bursts * f} }

func (r ratio) share() float64 { return min(1, r.hits/r.trials) }

// independent is the number of independent trials that the evidence is worth.
func (r ratio) independent() float64 {
	return r.trials / max(1, r.hits/max(1, r.bursts))
}

// angle is the arcsine transform, under which a share of n trials has the standard error
// 1/(2√n) whatever its size. That holds down to a few hits, where loss rates usually are.
func angle(share float64) float64 { return math.Asin(math.Sqrt(share)) }

func (r ratio) contradicts(older ratio) bool {
	if r.trials < minHandshakes {
		return false
	}
	n := r.independent()
	// Anscombe's offset keeps a first stray hit from looking like a change.
	offset := func(share float64) float64 { return angle((share*n + 3.0/8) / (n + 3.0/4)) }
	return 2*math.Sqrt(n)*math.Abs(offset(r.share())-offset(older.share())) > change
}

func (r ratio) percent(minTrials float64) Estimate {
	if r.trials < 1 {
		return Estimate{High: 100, Samples: r.trials}
	}
	centre, margin := angle(r.share()), confidence/(2*math.Sqrt(r.independent()))
	back := func(a float64) float64 {
		sin := math.Sin(min(max(a, 0), math.Pi/2))
		return 100 * sin * sin
	}
	return Estimate{
		Mean: 100 * r.share(), Low: back(centre - margin), High: back(centre + margin),
		Samples: r.trials, Known: r.trials >= minTrials,
	}
}
