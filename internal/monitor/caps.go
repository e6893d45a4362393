package monitor

import (
	"math/bits"

	"github.com/routescout/routescout/internal/flowhash"
)

// This file follows bpf/src/caps.h, which gives the reasons.

const (
	ticksPerCrowdWindow = 16
	crowdSize           = 4
)

// which keeps an address's budgets for the two monitors apart.
type which uint64

const (
	delayMonitor which = iota + 1
	lossMonitor
)

type budget struct {
	epoch, spent uint32
}

func (b *budget) spend(tick, limit, cost uint32) bool {
	if epoch := tick / ticksPerEpoch; b.epoch != epoch {
		var debt uint32
		if b.epoch+1 == epoch && b.spent > limit {
			debt = b.spent - limit
		}
		*b = budget{epoch: epoch, spent: debt}
	}
	if b.spent >= limit {
		return false
	}
	b.spent += cost
	return true
}

// crowd has one bit for each address that sent to a prefix, in this window and the one before.
type crowd struct {
	now, before uint64
	window      uint32
}

func (m *Monitors) crowded(s *segment) bool {
	c := &m.crowds[s.prefix]
	switch window := s.tick / ticksPerCrowdWindow; window {
	case c.window:
	case c.window + 1:
		*c = crowd{before: c.now, window: window}
	default:
		*c = crowd{window: window}
	}
	c.now |= 1 << (flowhash.Mix(s.source) >> 58)
	return bits.OnesCount64(c.now|c.before) >= crowdSize
}

func (m *Monitors) mayHoldCell(s *segment, monitor which) bool {
	b := &m.cellBudgets[flowhash.Mix(s.source+uint64(monitor))%uint64(len(m.cellBudgets))]
	if b.spend(s.tick, m.sizes.CellBudget, 1) {
		return true
	}
	m.Health.AddressFlowsCapped++
	return false
}

func (m *Monitors) mayTestify(s *segment, monitor which, cost uint32) bool {
	if !m.crowded(s) {
		return true
	}
	hash := flowhash.Mix(s.source + (uint64(s.prefix)<<2 | uint64(monitor)))
	if m.sampleBudgets[hash%uint64(len(m.sampleBudgets))].spend(s.tick, m.sizes.EvidenceBudget, cost) {
		return true
	}
	m.Health.AddressSamplesCapped++
	return false
}
