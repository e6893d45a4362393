// Package p4rt is the agent's P4Runtime client. A Session becomes a switch's primary controller,
// mirrors its tables, and writes only the differences.
//
// A Session is not safe for concurrent use. After any error its mirror can't be trusted: close it
// and connect again, which reads the switch afresh.
package p4rt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/protobuf/proto"

	"github.com/routescout/routescout/internal/pipeline"
	"github.com/routescout/routescout/internal/tables"
)

// ErrNotPrimary means that another controller has the switch.
var ErrNotPrimary = errors.New("another controller is the switch's primary")

// Config says how to reach a switch.
type Config struct {
	// Address is host:port, or unix:PATH.
	Address     string
	Credentials credentials.TransportCredentials
	DeviceID    uint64
	// ElectionID should grow from one agent process to the next, so that the newer wins.
	ElectionID uint64
}

// Session is a connection to a switch, as its primary.
type Session struct {
	conn       *grpc.ClientConn
	client     p4v1.P4RuntimeClient
	deviceID   uint64
	electionID *p4v1.Uint128
	schema     *pipeline.Schema
	mirror     mirror
	// aggregators is the buffer that Counters fills.
	aggregators []tables.Aggregator
	// stream is cancelled, with the cause, when the session stops being primary.
	stream context.Context
	stop   context.CancelCauseFunc
}

// Connect arbitrates, finds the tables and reads them. ctx bounds only the call. Where the
// switch lacks a table, the error wraps a *pipeline.MismatchError.
func Connect(ctx context.Context, cfg Config) (*Session, error) {
	conn, err := grpc.NewClient(cfg.Address, grpc.WithTransportCredentials(cfg.Credentials), grpc.WithNoProxy(),
		// Some servers answer a whole Read in one message.
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)))
	if err != nil {
		return nil, fmt.Errorf("dial: %w", err)
	}
	s := &Session{
		conn: conn, client: p4v1.NewP4RuntimeClient(conn),
		deviceID: cfg.DeviceID, electionID: &p4v1.Uint128{Low: cfg.ElectionID},
	}
	s.stream, s.stop = context.WithCancelCause(context.WithoutCancel(ctx))
	defer context.AfterFunc(ctx, func() { s.stop(ctx.Err()) })()
	for _, step := range []func(context.Context) error{s.arbitrate, s.findTables, s.readTables} {
		if err := step(ctx); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

// Close gives the switch up. Its entries stay.
func (s *Session) Close() {
	s.stop(errors.New("the session is closed"))
	_ = s.conn.Close() // It fails only when already closed.
}

// Err returns why the session is no longer primary, or nil.
func (s *Session) Err() error { return context.Cause(s.stream) }

// Limits returns the room in the switch's tables.
func (s *Session) Limits() tables.Limits { return s.schema.Limits }

func (s *Session) arbitrate(ctx context.Context) error {
	stream, err := s.client.StreamChannel(s.stream)
	if err != nil {
		return fmt.Errorf("connect: %w", cause(ctx, err))
	}
	for {
		bid := &p4v1.MasterArbitrationUpdate{DeviceId: s.deviceID, ElectionId: s.electionID}
		// A stream that has ended fails to send with EOF, and tells why on receiving.
		if err := stream.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{Arbitration: bid}}); err != nil && !errors.Is(err, io.EOF) {
			return fmt.Errorf("arbitrate: %w", err)
		}
		verdict, err := nextVerdict(stream)
		if err != nil {
			return fmt.Errorf("arbitrate: %w", cause(ctx, err))
		}
		switch highest := verdict.GetElectionId(); codes.Code(verdict.GetStatus().GetCode()) {
		case codes.OK:
			go s.watch(stream)
			return nil
		case codes.NotFound:
			// Nobody has the switch, but a controller that left had a higher id.
			next := &p4v1.Uint128{High: highest.GetHigh(), Low: highest.GetLow() + 1}
			if next.GetLow() == 0 || proto.Equal(next, s.electionID) {
				return fmt.Errorf("arbitrate: the switch accepts no election id: %s", verdict.GetStatus().GetMessage())
			}
			s.electionID = next
		default:
			return ErrNotPrimary
		}
	}
}

// cause prefers "deadline exceeded" to the "cancelled" that it led to.
func cause(ctx context.Context, err error) error { return cmp.Or(ctx.Err(), err) }

func nextVerdict(stream p4v1.P4Runtime_StreamChannelClient) (*p4v1.MasterArbitrationUpdate, error) {
	for {
		msg, err := stream.Recv()
		if err != nil || msg.GetArbitration() != nil {
			return msg.GetArbitration(), err
		}
	}
}

func (s *Session) watch(stream p4v1.P4Runtime_StreamChannelClient) {
	for {
		verdict, err := nextVerdict(stream)
		if err != nil {
			s.stop(fmt.Errorf("the stream ended: %w", err))
			return
		}
		if codes.Code(verdict.GetStatus().GetCode()) != codes.OK {
			s.stop(ErrNotPrimary)
			return
		}
	}
}

func (s *Session) findTables(ctx context.Context) error {
	reply, err := s.client.GetForwardingPipelineConfig(ctx, &p4v1.GetForwardingPipelineConfigRequest{
		DeviceId: s.deviceID, ResponseType: p4v1.GetForwardingPipelineConfigRequest_P4INFO_AND_COOKIE,
	})
	if err != nil {
		return fmt.Errorf("get the P4Info: %w", err)
	}
	s.schema, err = pipeline.Resolve(reply.GetConfig().GetP4Info())
	return err
}
