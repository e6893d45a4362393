package steer

import "github.com/routescout/routescout/internal/tables"

// pool hands out numbers in rotation, so that one is reused as late as possible.
type pool[T tables.PrefixID | tables.AggregatorIndex] struct {
	first, size, cursor int
	used                map[T]bool
	// released numbers stay used until the tick ends: the switch still holds their entries.
	released []T
}

func newPool[T tables.PrefixID | tables.AggregatorIndex](first, size int) pool[T] {
	return pool[T]{first: first, size: size, used: map[T]bool{}}
}

func (p *pool[T]) claim(n T) bool {
	if p.used[n] || int(n) < p.first || int(n) >= p.first+p.size {
		return false
	}
	p.used[n] = true
	return true
}

func (p *pool[T]) take() (T, bool) {
	for len(p.used) < p.size {
		n := T(p.first + p.cursor)
		p.cursor = (p.cursor + 1) % p.size
		if p.claim(n) {
			return n, true
		}
	}
	return 0, false
}

func (p *pool[T]) release(n T) { p.released = append(p.released, n) }

func (p *pool[T]) recycle() {
	for _, n := range p.released {
		delete(p.used, n)
	}
	p.released = p.released[:0]
}
