// SPDX-License-Identifier: Apache-2.0
// Both selectors, which internal/datapath/selectors.go merges into one list for each prefix.
#pragma once

#include "base.h"

#define HOP_MASK 0x3f
// 64 ranges cut the hash space into 129 spans at most. The rest pads to whole cache lines.
#define SPANS 136
#define SPANS_IN_LINE 8

// The spans cover the hash space in order. Unused ones end at 0xffff, like the last used one.
struct span {
	u16 last;
	u8 hop;
	u8 monitored;
	u32 aggregator;
};

struct block {
	struct span spans[SPANS];
};

// The loader never writes to a block that a packet may be reading: it points the prefix at another.
ARRAY(block_of, u64, 1, BPF_F_MMAPABLE);
ARRAY(blocks, struct block, 1, BPF_F_MMAPABLE);

// Outlives every version of the program, so its layout is fixed.
struct anchor {
	u64 deadline_jiffies;
	u8 secret[32];
};

ARRAY(anchor, struct anchor, 1, BPF_F_MMAPABLE);

// One step of a binary search. It has no branch, since a hash would defeat the predictor.
INLINE u64 step(const struct block *block, u64 i, u64 slot, const u64 size)
{
	s64 beyond = block->spans[i + size - 1].last - slot;

	barrier_var(beyond);
	return i + (beyond >> 63 & size);
}

INLINE const struct span *select_span(u32 prefix, u16 slot)
{
	const u64 *index = at(&block_of, prefix);

	if (!index)
		return NULL;
	const struct block *block = at(&blocks, READ_ONCE(*index));
	u64 i = 0;

	if (!block)
		return NULL;
	if (block->spans[SPANS_IN_LINE - 1].last != 0xffff) {
		i = step(block, i, slot, 64);
		i = step(block, i, slot, 32);
		i = step(block, i, slot, 16);
		i = step(block, i, slot, 8);
		i = step(block, i, slot, 8);
	}
	i = step(block, i, slot, 4);
	i = step(block, i, slot, 2);
	i = step(block, i, slot, 1);
	return &block->spans[i];
}

INLINE bool steering(void)
{
	const struct anchor *a = at(&anchor, 0);

	return a && bpf_jiffies64() < READ_ONCE(a->deadline_jiffies);
}
