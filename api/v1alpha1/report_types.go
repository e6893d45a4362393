package v1alpha1

// AgentReport is what an agent says of itself.
type AgentReport struct {
	// The generation of the SwitchAgent that the agent works from.
	ObservedGeneration int64 `json:"observedGeneration"`

	// The results of the agent's checks, which the operator turns into conditions.
	// +listType=atomic
	// +optional
	Checks []Check `json:"checks"`

	// One entry for each Assignment that the agent has applied.
	// +listType=atomic
	// +optional
	Assignments []AssignmentReport `json:"assignments"`
}

// Check is a condition without its history.
type Check struct {
	// The condition's type.
	Type string `json:"type"`

	// Whether all is well.
	OK bool `json:"ok"`

	// The cause, in one word.
	Reason string `json:"reason"`

	// The cause, in full.
	Message string `json:"message"`
}

// AssignmentReport is what an agent says of one Assignment.
type AssignmentReport struct {
	// The Assignment's name.
	Name string `json:"name"`

	// The generation that is applied.
	Generation int64 `json:"generation"`

	// How far its prefixes have come.
	Counts PrefixCounts `json:"counts"`

	// The prefixes for which the switch has no room, or the first few of them.
	// +optional
	LeftOut string `json:"leftOut,omitempty"`

	// The capacities and limits that can't be met, or the first few of them.
	// +optional
	Shortfall string `json:"shortfall,omitempty"`
}
