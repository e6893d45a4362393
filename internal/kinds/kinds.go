// Package kinds lists the kinds of object that RouteScout's programs read and write.
package kinds

import (
	"errors"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/kubernetes/scheme"

	"github.com/routescout/routescout/api/v1alpha1"
)

// Scheme returns a new one, with Kubernetes' own kinds and RouteScout's.
func Scheme() (*runtime.Scheme, error) {
	s := runtime.NewScheme()
	return s, errors.Join(scheme.AddToScheme(s), v1alpha1.AddToScheme(s))
}
