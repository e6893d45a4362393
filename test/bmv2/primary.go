package bmv2

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
)

// Arbitrate makes a client the primary of device 1, until ctx ends.
func Arbitrate(ctx context.Context, client p4v1.P4RuntimeClient, id *p4v1.Uint128) error {
	_, err := primaryStream(ctx, client, id)
	return err
}

// Inject arbitrates, sends frames through the CPU port, and returns once the switch has dealt with
// them all. The program must answer the queries of p4/v1model/readout.p4.
func Inject(ctx context.Context, client p4v1.P4RuntimeClient, id *p4v1.Uint128, frames [][]byte) error {
	stream, err := primaryStream(ctx, client, id)
	if err != nil {
		return err
	}
	// Frames pass in order, so the answer to a last query comes after them all.
	query := make([]byte, 60)
	binary.BigEndian.PutUint16(query[12:], 0x88b5)
	for _, frame := range slices.Concat(frames, [][]byte{query}) {
		if err := stream.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Packet{Packet: &p4v1.PacketOut{Payload: frame}}}); err != nil {
			return err
		}
	}
	for {
		if reply, err := stream.Recv(); err != nil || reply.GetPacket() != nil {
			return err
		}
	}
}

func primaryStream(ctx context.Context, client p4v1.P4RuntimeClient, id *p4v1.Uint128) (p4v1.P4Runtime_StreamChannelClient, error) {
	stream, err := client.StreamChannel(ctx)
	if err == nil {
		err = stream.Send(&p4v1.StreamMessageRequest{Update: &p4v1.StreamMessageRequest_Arbitration{
			Arbitration: &p4v1.MasterArbitrationUpdate{DeviceId: 1, ElectionId: id},
		}})
	}
	if err != nil {
		return nil, err
	}
	reply, err := stream.Recv()
	if verdict := reply.GetArbitration().GetStatus(); verdict.GetCode() != 0 {
		return nil, fmt.Errorf("not the primary: %s", verdict.GetMessage())
	}
	return stream, err
}
