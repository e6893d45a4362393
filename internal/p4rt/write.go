package p4rt

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/routescout/routescout/internal/tables"
)

const updatesPerWrite = 1000

// RefusedError is a switch's refusal of one update or read, as opposed to a failed call.
type RefusedError struct {
	Code    codes.Code
	Message string
}

func (e *RefusedError) Error() string { return fmt.Sprintf("%s (%s)", e.Message, e.Code) }

// firstFailure digs the first per-item error out of a batch's, which says only "unknown".
func firstFailure(err error) error {
	for _, detail := range status.Convert(err).Details() {
		if e, ok := detail.(*p4v1.Error); ok && codes.Code(e.GetCanonicalCode()) != codes.OK {
			return &RefusedError{Code: codes.Code(e.GetCanonicalCode()), Message: e.GetMessage()}
		}
	}
	if status.Code(err) == codes.PermissionDenied {
		return fmt.Errorf("%w: %w", ErrNotPrimary, err)
	}
	return err
}

func update(kind p4v1.Update_Type, entry *p4v1.TableEntry) *p4v1.Update {
	return &p4v1.Update{Type: kind, Entity: entityOf(entry)}
}

// write sends updates that may be applied in any order.
func (s *Session) write(ctx context.Context, updates ...*p4v1.Update) error {
	for chunk := range slices.Chunk(updates, updatesPerWrite) {
		if _, err := s.client.Write(ctx, &p4v1.WriteRequest{DeviceId: s.deviceID, ElectionId: s.electionID, Updates: chunk}); err != nil {
			return firstFailure(err)
		}
	}
	return nil
}

// Write makes the switch hold want. Throughout, each packet meets either its old result or its
// new one.
func (s *Session) Write(ctx context.Context, want tables.Contents) error {
	for _, batch := range s.mirror.change(s.schema, want) {
		if err := s.write(ctx, batch...); err != nil {
			return fmt.Errorf("write the tables: %w", err)
		}
	}
	return nil
}

// Heartbeat lets the switch steer for grace from now.
func (s *Session) Heartbeat(ctx context.Context, grace time.Duration) error {
	if err := s.write(ctx, update(p4v1.Update_MODIFY, s.schema.HeartbeatEntry(grace))); err != nil {
		return fmt.Errorf("write the heartbeat: %w", err)
	}
	return nil
}

// AddNextHop returns the id under which the switch knows hop, adding it if need be. With recheck,
// one that is there is written again, so that the switch can say if it has stopped working. After
// a *RefusedError, and only then, the session is still good.
func (s *Session) AddNextHop(ctx context.Context, hop tables.NextHop, recheck bool) (tables.HopID, error) {
	for _, id := range slices.Sorted(maps.Keys(s.mirror.nextHops)) {
		if s.mirror.nextHops[id] != hop {
			continue
		}
		if recheck {
			return id, s.write(ctx, update(p4v1.Update_MODIFY, s.schema.NextHopEntry(id, hop)))
		}
		return id, nil
	}
	// An id that slots still point at would hand them to the newcomer.
	var taken tables.HopSet
	for id := range s.mirror.nextHops {
		taken = taken.With(id)
	}
	for _, entries := range s.mirror.forwarding {
		for _, e := range entries {
			taken = taken.With(e.Value)
		}
	}
	for id := range (^taken).Without(tables.BGP).All() {
		if err := s.write(ctx, update(p4v1.Update_INSERT, s.schema.NextHopEntry(id, hop))); err != nil {
			return 0, err
		}
		s.mirror.nextHops[id] = hop
		return id, nil
	}
	return 0, &RefusedError{Code: codes.ResourceExhausted, Message: "no next hop id is free"}
}

// KeepNextHops removes all other next hops from the switch.
func (s *Session) KeepNextHops(ctx context.Context, keep tables.HopSet) error {
	var updates []*p4v1.Update
	for id, hop := range s.mirror.nextHops {
		if !keep.Has(id) {
			updates = append(updates, update(p4v1.Update_DELETE, s.schema.NextHopEntry(id, hop)))
			delete(s.mirror.nextHops, id)
		}
	}
	if err := s.write(ctx, updates...); err != nil {
		return fmt.Errorf("remove next hops: %w", err)
	}
	return nil
}
