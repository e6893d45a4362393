package p4rt

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/routescout/routescout/internal/pipeline"
	"github.com/routescout/routescout/internal/tables"
)

// filtersPerRead keeps a request below gRPC's default limit of 4 MB.
const filtersPerRead = 50_000

// mirror is what the switch holds.
type mirror struct {
	prefixes   map[netip.Prefix]tables.PrefixID
	forwarding selector[tables.HopID]
	monitoring selector[tables.AggregatorIndex]
	nextHops   map[tables.HopID]tables.NextHop
}

type selector[T pipeline.SelectorValue] map[tables.PrefixID][]tables.Ranked[T]

func (m selector[T]) add(id tables.PrefixID, r tables.Ranked[T]) { m[id] = append(m[id], r) }

func (s *Session) read(ctx context.Context, filters []*p4v1.Entity) ([]*p4v1.Entity, error) {
	var found []*p4v1.Entity
	for chunk := range slices.Chunk(filters, filtersPerRead) {
		stream, err := s.client.Read(ctx, &p4v1.ReadRequest{DeviceId: s.deviceID, Entities: chunk})
		// An error can follow replies, so the stream is always read to its end.
		for err == nil {
			var reply *p4v1.ReadResponse
			reply, err = stream.Recv()
			found = append(found, reply.GetEntities()...)
		}
		if !errors.Is(err, io.EOF) {
			return nil, firstFailure(err)
		}
	}
	return found, nil
}

func entityOf(entry *p4v1.TableEntry) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}
}

func (s *Session) allOf(t pipeline.Table) *p4v1.Entity {
	return entityOf(&p4v1.TableEntry{TableId: s.schema.ID(t)})
}

func (s *Session) readTables(ctx context.Context) error {
	found, err := s.read(ctx, []*p4v1.Entity{
		s.allOf(pipeline.PrefixesV4), s.allOf(pipeline.PrefixesV6),
		s.allOf(pipeline.Forwarding), s.allOf(pipeline.Monitoring), s.allOf(pipeline.NextHops),
	})
	if err != nil {
		return fmt.Errorf("read the tables: %w", err)
	}
	s.mirror = mirror{
		prefixes: map[netip.Prefix]tables.PrefixID{}, nextHops: map[tables.HopID]tables.NextHop{},
		forwarding: selector[tables.HopID]{}, monitoring: selector[tables.AggregatorIndex]{},
	}
	for _, entity := range found {
		entry := entity.GetTableEntry()
		switch t, ok := s.schema.Table(entry.GetTableId()); {
		case !ok:
		case t == pipeline.PrefixesV4 || t == pipeline.PrefixesV6:
			prefix, id := s.schema.Prefix(entry)
			s.mirror.prefixes[prefix] = id
		case t == pipeline.Forwarding:
			s.mirror.forwarding.add(pipeline.Selector[tables.HopID](s.schema, t, entry))
		case t == pipeline.Monitoring:
			s.mirror.monitoring.add(pipeline.Selector[tables.AggregatorIndex](s.schema, t, entry))
		case t == pipeline.NextHops:
			id, hop := s.schema.NextHop(entry)
			s.mirror.nextHops[id] = hop
		}
	}
	return nil
}

// Contents returns what packets meet in the switch's tables.
func (s *Session) Contents() tables.Contents {
	c := tables.NewContents()
	maps.Copy(c.Prefixes, s.mirror.prefixes)
	for _, id := range c.Prefixes {
		if id != tables.LeaveAlone {
			c.Selectors[id] = tables.Selectors{
				Forwarding: tables.Flatten(s.mirror.forwarding[id]), Monitoring: tables.Flatten(s.mirror.monitoring[id]),
			}
		}
	}
	return c
}

// Steering reports whether the last heartbeat's grace period is still running.
func (s *Session) Steering(ctx context.Context) (bool, error) {
	found, err := s.read(ctx, []*p4v1.Entity{entityOf(&p4v1.TableEntry{TableId: s.schema.ID(pipeline.Heartbeat), IsDefaultAction: true})})
	if err != nil {
		return false, fmt.Errorf("read the heartbeat: %w", err)
	}
	return len(found) > 0 && s.schema.Grace(found[0].GetTableEntry()) > 0, nil
}

func counterCell(id uint32, index int) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_CounterEntry{CounterEntry: &p4v1.CounterEntry{CounterId: id, Index: &p4v1.Index{Index: int64(index)}}}}
}

// Counters reads the given aggregators, the bytes on each link, the monitors' health and BGP's
// choices. The result is good until the next call.
func (s *Session) Counters(ctx context.Context, aggregators []tables.AggregatorIndex) (tables.Counters, error) {
	filters := append(make([]*p4v1.Entity, 0, len(aggregators)), s.allOf(pipeline.Choices))
	for skip := range tables.NumSkips {
		filters = append(filters, counterCell(s.schema.HealthID, int(skip)))
	}
	for id := range s.mirror.nextHops {
		filters = append(filters, counterCell(s.schema.LinkBytesID, int(id)))
	}
	for _, index := range aggregators {
		filters = append(filters, &p4v1.Entity{Entity: &p4v1.Entity_RegisterEntry{
			RegisterEntry: &p4v1.RegisterEntry{RegisterId: s.schema.AggregatorsID, Index: &p4v1.Index{Index: int64(index)}},
		}})
	}
	found, err := s.read(ctx, filters)
	if err != nil {
		return tables.Counters{}, fmt.Errorf("read the counters: %w", err)
	}

	if s.aggregators == nil {
		s.aggregators = make([]tables.Aggregator, s.Limits().Aggregators)
	}
	c := tables.Counters{
		Aggregators: s.aggregators, LinkBytes: map[tables.HopID]uint64{},
		Choices: make(map[tables.PrefixID]tables.HopID, len(s.mirror.monitoring)),
	}
	for _, entity := range found {
		if err := s.decode(entity, &c); err != nil {
			return tables.Counters{}, fmt.Errorf("read the counters: %w", err)
		}
	}
	return c, nil
}

func (s *Session) decode(entity *p4v1.Entity, c *tables.Counters) (err error) {
	cell, register := entity.GetCounterEntry(), entity.GetRegisterEntry()
	index := uint64(max(cell.GetIndex().GetIndex(), register.GetIndex().GetIndex()))
	switch {
	case entity.GetTableEntry() != nil:
		id, hop := s.schema.Choice(entity.GetTableEntry())
		c.Choices[id] = hop & tables.MaxHopID
	case cell.GetCounterId() == s.schema.LinkBytesID:
		c.LinkBytes[tables.HopID(index)] = uint64(cell.GetData().GetByteCount())
	case cell.GetCounterId() == s.schema.HealthID && index < uint64(len(c.Health)):
		c.Health[index] = uint64(cell.GetData().GetPacketCount())
	case register != nil && index < uint64(len(c.Aggregators)):
		c.Aggregators[index], err = pipeline.Aggregator(register.GetData())
	default:
		err = fmt.Errorf("the switch sent %v, which was not asked for", entity)
	}
	return err
}
