package estimate

// rateScale is the one of halfLives that rates are smoothed over.
const rateScale = 2

// Rate smooths byte counts into a bit rate. The zero value reads 0.
type Rate struct{ bits, seconds float64 }

// Add takes in the bytes of one interval. They may be negative, where they are a difference of
// counters that were not read at the same instant.
func (r *Rate) Add(interval *Interval, bytes float64) {
	left := interval.left[rateScale]
	r.bits = r.bits*left + 8*bytes
	r.seconds = r.seconds*left + interval.elapsed.Seconds()
}

// Bps is the rate in bit/s.
func (r *Rate) Bps() float64 {
	if r.seconds == 0 {
		return 0
	}
	return max(0, r.bits/r.seconds)
}
