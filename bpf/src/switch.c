// SPDX-License-Identifier: Apache-2.0
// The Linux switch's packet path. It runs at ingress of the inside interfaces, writes the next
// hop into the packet mark, and measures. It never drops, redirects or rewrites a packet.

#include "monitor.h"
#include "prefixes.h"
#include "selector.h"

INLINE void handle_managed(struct __sk_buff *skb, struct packet *p, u32 prefix, const bool ipv6)
{
	if (!parse_transport(skb, p, ipv6))
		note(UNPARSED, 1);
	struct hashes h = hash_packet(p, ipv6);
	const struct span *span = select_span(prefix, slot_of(skb, p, &h));

	if (!span)
		return;
	if (span->hop) {
		// Past the deadline the packet follows BGP, which is not the path that its span measures.
		if (!steering())
			return;
		skb->mark = (skb->mark & ~(HOP_MASK << config.mark_shift)) | span->hop << config.mark_shift;
	}
	if (span->monitored)
		observe(skb, p, &h, prefix, span->aggregator);
}

// Each family gets its own copy of the path, so that IPv4 pays for nothing that only IPv6 needs.
INLINE void handle_family(struct __sk_buff *skb, u32 offset, const bool ipv6)
{
	struct packet p = {.network = offset};

	if (!(ipv6 ? parse_ipv6(skb, &p) : parse_ipv4(skb, &p)) || !plausible_length(skb, &p)) {
		note(UNPARSED, 1);
		return;
	}
	u32 prefix = ipv6 ? match_ipv6_prefix(p.destination.high, p.destination.low) :
			    match_prefix(p.destination.high, 0, false);

	if (prefix)
		handle_managed(skb, &p, prefix, ipv6);
}

INLINE int handle(struct __sk_buff *skb, u32 ethertype, u32 offset)
{
	if (ethertype == ETHERTYPE_IPV4)
		handle_family(skb, offset, false);
	else if (ethertype == ETHERTYPE_IPV6)
		handle_family(skb, offset, true);
	return NEXT;
}

SEC("tc")
int routescout_eth(struct __sk_buff *skb)
{
	u32 offset = 0;
	u32 ethertype = parse_ethernet(skb, &offset);

	return handle(skb, ethertype, offset);
}

// For interfaces with no link header, such as tun, WireGuard, PPP and IP tunnels.
SEC("tc")
int routescout_ip(struct __sk_buff *skb)
{
	return handle(skb, parse_bare(skb), 0);
}

// Never attached. The loader runs it to read the clock that the deadline is kept in.
SEC("tc")
int read_jiffies(struct __sk_buff *skb)
{
	skb->tstamp = bpf_jiffies64();
	return NEXT;
}

char licence[] SEC("license") = "Apache-2.0";
