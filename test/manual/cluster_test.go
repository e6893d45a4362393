package manual

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	kyaml "k8s.io/apimachinery/pkg/util/yaml"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"github.com/routescout/routescout/test/kubeapi"
	"github.com/routescout/routescout/test/prereq"
)

var cluster = &kubeapi.Shared{Prepare: func(c *kubeapi.Cluster) error { return c.Install(prereq.Repo("config", "crd")) }}

func TestMain(m *testing.M) { cluster.Main(m) }

// site is a namespace of one example's own.
type site struct{ kubeapi.Site }

func newSite(t *testing.T) site {
	t.Helper()
	return site{cluster.NewSite(t)}
}

// apply sends each YAML document as it is written, but for those in the groups to skip. It spares
// starting kubectl for each example.
func (s site) apply(manifests string, skipGroups ...string) error {
	applied := 0
	for documents := kyaml.NewYAMLReader(bufio.NewReader(strings.NewReader(manifests))); ; {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		var object unstructured.Unstructured
		if err := yaml.UnmarshalStrict(document, &object.Object); err != nil {
			return err
		}
		if object.Object == nil || slices.Contains(skipGroups, object.GroupVersionKind().Group) {
			continue
		}
		if object.GetAPIVersion() == "" || object.GetKind() == "" || object.GetName() == "" {
			return errors.New("this is no whole object, and its first line names no known file")
		}
		object.SetNamespace(cmp.Or(object.GetNamespace(), s.Namespace))
		namespace := &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: object.GetNamespace()}}
		if err := cluster.Client.Create(s.Context(), namespace); client.IgnoreAlreadyExists(err) != nil {
			return err
		}
		if err := cluster.Client.Patch(s.Context(), &object, client.RawPatch(types.ApplyPatchType, document),
			client.FieldOwner("manual"), client.ForceOwnership, client.FieldValidation(metav1.FieldValidationStrict)); err != nil {
			return err
		}
		applied++
	}
	if applied == 0 {
		return errors.New("there is no object in it")
	}
	return nil
}
