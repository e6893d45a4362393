package v1alpha1

// LinuxSwitch runs the eBPF switch beside the agent, on the router itself.
type LinuxSwitch struct {
	// The node that is the router. It needs Linux 6.6 or later, with a BPF file system mounted
	// at /sys/fs/bpf.
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$`
	NodeName string `json:"nodeName"`

	// The interfaces on which outbound traffic arrives from your own network.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=64
	// +listType=set
	InsideInterfaces []InterfaceName `json:"insideInterfaces"`

	// The lowest of the six bits of the packet mark that RouteScout uses. 24 means 0x3f000000.
	// +kubebuilder:default=24
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=26
	// +optional
	MarkShift *int32 `json:"markShift,omitempty"`

	// RouteScout uses the 63 routing tables that follow this number.
	// +kubebuilder:default=21000
	// +kubebuilder:validation:Minimum=256
	// +kubebuilder:validation:Maximum=2000000000
	// +optional
	RouteTableBase int32 `json:"routeTableBase,omitempty"`

	// The priority of RouteScout's policy rules. Rules with a lower number come first.
	// +kubebuilder:default=32000
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=32765
	// +optional
	RulePriority int32 `json:"rulePriority,omitempty"`

	// The memory of the delay and loss monitors, and their caps on one inside address.
	// +optional
	Monitors Monitors `json:"monitors,omitzero"`
}

// Monitors sizes the Linux switch's monitors.
type Monitors struct {
	// Memory for handshakes in progress, at 16 bytes each. Absent, it is 2 MiB.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1024
	// +optional
	DelayMemoryMiB int32 `json:"delayMemoryMiB,omitempty"`

	// Memory for flows that sent data in the last 2 s, at 21 bytes each. Absent, it is 8 MiB.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1024
	// +optional
	LossMemoryMiB int32 `json:"lossMemoryMiB,omitempty"`

	// How many of one inside address's handshakes are followed each second, and how many of its
	// flows at once. Absent, it is 5000; 10000000 turns the cap off.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=10000000
	// +optional
	FlowsPerAddress int32 `json:"flowsPerAddress,omitempty"`

	// How many samples one inside address adds about one prefix each second, while four or more
	// send to it. Raise it where a NAT or a proxy should outweigh other hosts. Absent, it is 20;
	// 10000000 turns the cap off.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=10000000
	// +optional
	SamplesPerAddress int32 `json:"samplesPerAddress,omitempty"`
}

// P4Target is a kind of programmable switch.
// +kubebuilder:validation:Enum=BMv2;Tofino
type P4Target string

// The P4 targets.
const (
	TargetBMv2   P4Target = "BMv2"
	TargetTofino P4Target = "Tofino"
)

// P4Switch is a switch that the agent reaches over the network.
// +kubebuilder:validation:XValidation:rule="!(has(self.tls) && has(self.plaintext) && self.plaintext)",message="set tls or plaintext, not both"
type P4Switch struct {
	// The P4Runtime server, as host:port.
	// +kubebuilder:validation:MaxLength=260
	// +kubebuilder:validation:Pattern=`^(\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9.-]+):[0-9]{1,5}$`
	Address string `json:"address"`

	// The P4Runtime device id.
	// +kubebuilder:default=1
	// +kubebuilder:validation:Minimum=1
	// +optional
	DeviceID int64 `json:"deviceID,omitempty"`

	// The kind of switch.
	Target P4Target `json:"target"`

	// Mutual TLS. The agent connects only with this or with plaintext.
	// +optional
	TLS *P4TLS `json:"tls,omitempty"`

	// Connects without encryption or authentication.
	// +optional
	Plaintext bool `json:"plaintext,omitempty"`
}

// SecretName is the name of a Secret in the same namespace.
// +kubebuilder:validation:MaxLength=253
// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$`
type SecretName string

// P4TLS holds the credentials for a P4Runtime server.
type P4TLS struct {
	// A Secret with the keys tls.crt, tls.key and ca.crt.
	SecretName SecretName `json:"secretName"`

	// The name in the server's certificate, if that is not the host in the address.
	// +kubebuilder:validation:MaxLength=253
	// +optional
	ServerName string `json:"serverName,omitempty"`
}
