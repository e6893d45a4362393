// SPDX-License-Identifier: Apache-2.0
// Limits on what one inside address can do to the monitors. internal/monitor/caps.go is the model.
//
// Whether a packet passes never depends on its path or on what it shows, only on what its address
// did before. An address above its budget is thus sampled, and its rates stay true.
#pragma once

#include "evidence.h"
#include "health.h"

#define CELL_BUDGETS 16384
#define EVIDENCE_BUDGETS 65536
// A delay sample, an unanswered SYN or a retransmission weighs as much as this many segments.
#define SAMPLE_COST 100
#define TICKS_PER_CROWD_WINDOW 16

// Each monitor has budgets of its own, so that bulk data can't starve an address's handshakes.
enum monitor { DELAY_MONITOR = 1, LOSS_MONITOR = 2 };

// Budgets have no fingerprint: addresses that collide share one, and the key hides which do.
struct budget {
	u32 epoch, spent;
};

// The addresses that sent to a prefix in this window and in the one before, each as one bit.
struct crowd {
	u64 now, before;
	u32 window, padding;
};

ARRAY(cell_budgets, struct budget, CELL_BUDGETS, 0);
ARRAY(sample_budgets, struct budget, EVIDENCE_BUDGETS, 0);
ARRAY(crowds, struct crowd, 1, 0);

// The packet that crosses the limit passes whole, and the next epoch pays for the excess.
INLINE bool spend(struct budget *b, u32 tick, u32 limit, u32 cost)
{
	u32 epoch = tick / TICKS_PER_EPOCH;

	if (!b)
		return false;
	if (b->epoch != epoch) {
		b->spent = b->epoch + 1 == epoch && b->spent > limit ? b->spent - limit : 0;
		b->epoch = epoch;
	}
	if (b->spent >= limit)
		return false;
	b->spent += cost;
	return true;
}

// Decides whether the address may hold one more of a monitor's cells in this epoch.
INLINE bool may_hold_cell(const struct segment *s, enum monitor monitor)
{
	struct budget *b = at(&cell_budgets, mix(s->source + monitor) % CELL_BUDGETS);

	if (spend(b, s->tick, config.cell_budget, 1))
		return true;
	note(ADDRESS_FLOWS_CAPPED, 1);
	return false;
}

// Notes the address, and tells whether at least four are sending to the prefix.
INLINE bool crowded(const struct segment *s)
{
	struct crowd *c = at(&crowds, s->prefix);
	u32 window = s->tick / TICKS_PER_CROWD_WINDOW;
	u64 bit = 1ULL << (mix(s->source) >> 58);

	if (!c)
		return false;
	if (unlikely(c->window != window)) {
		c->before = c->window + 1 == window ? c->now : 0;
		c->now = 0;
		c->window = window;
	}
	// Writing only on a change lets every CPU keep the line in its cache.
	if (unlikely(!(c->now & bit)))
		c->now |= bit;
	u64 addresses = c->now | c->before;

	addresses &= addresses - 1;
	addresses &= addresses - 1;
	addresses &= addresses - 1;
	return addresses;
}

// Decides whether the address may add evidence about the prefix. With hardly anyone else sending
// there, nobody needs protecting from it.
INLINE bool may_testify(const struct segment *s, enum monitor monitor, u32 cost)
{
	if (!crowded(s))
		return true;
	u64 hash = mix(s->source + (s->prefix << 2 | monitor));

	if (spend(at(&sample_budgets, hash % EVIDENCE_BUDGETS), s->tick, config.evidence_budget, cost))
		return true;
	note(ADDRESS_SAMPLES_CAPPED, 1);
	return false;
}
