// SPDX-License-Identifier: Apache-2.0
// Hands each packet to the monitor that it concerns. internal/monitor/monitor.go is the model.
//
// Cells are not locked. A flow stays on one CPU, so a race needs two flows that claim the same
// cell in the same instant, and costs one of them its measurement.
#pragma once

#include "delay.h"
#include "loss.h"

INLINE void observe_syn(struct __sk_buff *skb, const struct segment *s, struct flow_bucket *bucket, u64 way)
{
	if (way < FLOW_WAYS) {
		struct flow *f = &bucket->cells[way];

		if (!f->closed && f->floor == s->seq + 1 + s->payload)
			return; // A late copy of this connection's own SYN.
		f->tag = 0;
	}
	open_handshake(skb, s);
}

// A SYN removes its flow from the loss monitor. So only packets of unknown flows can end a
// handshake, and all others touch a single bucket.
GLOBAL int observe_tcp(struct __sk_buff *skb, const struct segment *s)
{
	if (!s)
		return 0;
	struct flow_bucket *bucket = at(&flows, bucket_of(s, config.flow_buckets));
	struct aggregator *a = at(&aggregators, s->aggregator);

	if (!bucket || !a)
		return 0;
	u64 way = find_flow(bucket, s->tag);

	if (unlikely(s->flags & SYN)) {
		if (!(s->flags & RST))
			observe_syn(skb, s, bucket, way);
		return 0;
	}
	if (unlikely(way >= FLOW_WAYS)) {
		u32 sent = s->seq;

		if (!close_handshake(skb, s, &sent) || (s->flags & RST))
			return 0;
		way = spare_flow(bucket, s->tick);
		barrier_var(way);
		if (way >= FLOW_WAYS) {
			if (s->payload)
				note(LOSS_MONITOR_FULL, 1);
			return 0;
		}
		start_flow(&bucket->cells[way], s, sent);
	}
	follow_flow(&bucket->cells[way], s, a);
	return 0;
}

INLINE void observe(struct __sk_buff *skb, const struct packet *p, const struct hashes *h, u32 prefix, u32 aggregator)
{
	struct aggregator *a = at(&aggregators, aggregator);
	u32 size = skb->gso_size, bytes = p->length;

	if (!a)
		return;
	// On the wire, every segment has its own headers.
	if (size && p->length > p->headers)
		bytes += (divide_up(p->length - p->headers, size) - 1) * p->headers;
	ADD(a->bytes, bytes);
	// A packet that expires on the way says nothing about the path.
	if (!p->tcp || p->ttl < TRACEROUTE_TTL)
		return;
	struct segment s = {
		.source = h->source,
		.bucket = h->flow,
		.tag = mix(h->flow) >> 32 | 1,
		.seq = p->seq,
		.payload = p->payload,
		.size = size ? size : p->payload,
		.tick = coarse_ns(skb) >> TICK_SHIFT,
		.prefix = prefix,
		.aggregator = aggregator,
		.flags = p->flags,
		.partial = p->fragment != WHOLE,
	};

	observe_tcp(skb, &s);
}
