package datapath

import (
	"math"
	"sync/atomic"

	"github.com/routescout/routescout/internal/tables"
)

// span mirrors struct span in bpf/src/selector.h: a stretch of the hash space over which neither
// selector changes.
type span struct {
	last       uint16
	hop        tables.HopID
	monitored  bool
	aggregator tables.AggregatorIndex
}

// block holds both selectors of one prefix.
type block [136]span

func newBlock(s tables.Selectors) (b block) {
	next := 0
	for i := range b {
		if next == tables.HashSpace {
			b[i].last = math.MaxUint16
			continue
		}
		hop, _, hopLast := valueAt(s.Forwarding, uint16(next))
		index, monitored, indexLast := valueAt(s.Monitoring, uint16(next))
		b[i] = span{last: min(hopLast, indexLast), hop: hop, monitored: monitored, aggregator: index}
		next = int(b[i].last) + 1
	}
	return b
}

// valueAt looks a hash up, and tells up to which hash the answer stays the same.
func valueAt[T comparable](ranges []tables.Range[T], hash uint16) (value T, found bool, last uint16) {
	for _, r := range ranges {
		if hash < r.Low {
			return value, false, r.Low - 1
		}
		if hash <= r.High {
			return r.Value, true, r.High
		}
	}
	return value, false, math.MaxUint16
}

func isEmpty(s tables.Selectors) bool { return len(s.Forwarding) == 0 && len(s.Monitoring) == 0 }

// selectors writes the blocks that bpf/src/selector.h reads. A change fills a free block and then
// points the prefix at it, so a packet meets the old selectors or the new ones, whole.
type selectors struct {
	blockOf []atomic.Uint64 // by prefix id
	blocks  []block         // block 0 is for prefixes with no selectors
	free    []uint64
	retired []uint64 // no prefix points at these, but a packet may still be reading them
}

func newSelectors(blockOf []atomic.Uint64, blocks []block) selectors {
	s := selectors{blockOf: blockOf, blocks: blocks}
	blocks[0] = newBlock(tables.Selectors{})
	for i := len(blocks) - 1; i > 0; i-- {
		s.free = append(s.free, uint64(i))
	}
	return s
}

// set needs a free block, unless it clears.
func (s *selectors) set(id tables.PrefixID, value tables.Selectors) {
	var index uint64
	if !isEmpty(value) {
		index, s.free = s.free[len(s.free)-1], s.free[:len(s.free)-1]
		s.blocks[index] = newBlock(value)
	}
	if old := s.blockOf[id].Swap(index); old != 0 {
		s.retired = append(s.retired, old)
	}
}

// recycle frees the retired blocks. Every packet that began before they retired must have ended.
func (s *selectors) recycle() {
	s.free, s.retired = append(s.free, s.retired...), nil
}
