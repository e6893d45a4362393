// Package v1alpha1 holds the routescout.io/v1alpha1 API. All kinds are namespaced, and a
// namespace is one site.
//
// +kubebuilder:object:generate=true
// +groupName=routescout.io
package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// GroupVersion is the group and version of these kinds.
var GroupVersion = schema.GroupVersion{Group: "routescout.io", Version: "v1alpha1"}

// SwitchLabel carries the name of the SwitchAgent that an Assignment or a workload belongs to.
const SwitchLabel = "routescout.io/switch"

// AddToScheme registers these kinds.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion,
		&PrefixSet{}, &PrefixSetList{},
		&Objective{}, &ObjectiveList{},
		&SwitchAgent{}, &SwitchAgentList{},
		&Assignment{}, &AssignmentList{},
	)
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
