package tables

// Skip is a reason for which a switch's monitors passed over a packet.
type Skip int

// The reasons. They index a P4Runtime counter, so only append.
const (
	DelayMonitorFull Skip = iota
	LossMonitorFull
	AddressFlowsCapped
	AddressSamplesCapped
	FlowRetransmissionsCapped
	Unparsed
	NumSkips
)

// Health counts the packets passed over for each reason. It is cumulative.
type Health [NumSkips]uint64

// String is the reason's name in metrics.
func (s Skip) String() string {
	return [NumSkips]string{
		"delay_monitor_full", "loss_monitor_full", "address_flows_capped",
		"address_samples_capped", "flow_retransmissions_capped", "unparsed",
	}[s]
}
