package estimate

import (
	"math"

	"github.com/routescout/routescout/internal/tables"
)

// minDeviationMs keeps a few samples that happen to agree from looking exact.
const minDeviationMs = 0.5

// moments sums delay samples, in ms.
type moments struct{ count, sum, squares float64 }

func momentsOf(d tables.Delays) moments {
	return moments{float64(d.Count), float64(d.SumMicros) / 1e3, float64(d.SumSquaredMicros) / 1e6}
}

func (m moments) plus(o moments) moments {
	return moments{m.count + o.count, m.sum + o.sum, m.squares + o.squares}
}

func (m moments) times(f float64) moments { return moments{m.count * f, m.sum * f, m.squares * f} }

func (m moments) mean() float64 { return m.sum / m.count }

// standardError needs at least minHandshakes samples.
func (m moments) standardError() float64 {
	variance := (m.squares - m.sum*m.mean()) / (m.count - 1)
	return math.Sqrt(max(variance, minDeviationMs*minDeviationMs) / m.count)
}

func (m moments) contradicts(older moments) bool {
	return m.count >= minHandshakes && older.count >= minHandshakes &&
		math.Abs(m.mean()-older.mean()) > change*math.Hypot(m.standardError(), older.standardError())
}

func (m moments) estimate() Estimate {
	if m.count < minHandshakes {
		return Estimate{High: math.Inf(1), Samples: m.count}
	}
	margin := confidence * m.standardError()
	return Estimate{Mean: m.mean(), Low: max(0, m.mean()-margin), High: m.mean() + margin, Samples: m.count, Known: true}
}
