package kubeapi

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/routescout/routescout/test/prereq"
)

// Shared is the one cluster of a package's tests. It starts when the first of them asks for a Site.
type Shared struct {
	// Cluster is nil until then.
	*Cluster
	// Prepare installs what all the tests need.
	Prepare func(*Cluster) error

	start sync.Once
	err   error
	sites atomic.Int32
}

// Main is the end of a TestMain: it runs the tests, stops the cluster and exits.
func (s *Shared) Main(m *testing.M) {
	code := m.Run()
	if s.Cluster != nil {
		if err := s.Stop(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			code = 1
		}
	}
	os.Exit(code)
}

// Site is a namespace of one test's own. Its methods that return no error fail the test instead.
type Site struct {
	*testing.T
	Namespace string

	cluster *Cluster
}

// NewSite returns an empty namespace.
func (s *Shared) NewSite(t *testing.T) Site {
	t.Helper()
	prereq.Built(t, "kube-apiserver")
	s.start.Do(func() {
		if s.Cluster, s.err = Start(prereq.Repo("bin"), io.Discard); s.err == nil {
			s.err = s.Prepare(s.Cluster)
		}
	})
	site := Site{t, fmt.Sprint("site-", s.sites.Add(1)), s.Cluster}
	site.Must(s.err)
	site.Must(s.Client.Create(t.Context(), &corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: site.Namespace}}))
	return site
}

// Must ends the test if err is not nil.
func (s Site) Must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

// Try runs kubectl where it may fail.
func (s Site) Try(stdin string, args ...string) (string, error) {
	return s.cluster.Kubectl(stdin, append([]string{"-n", s.Namespace}, args...)...)
}

// Kubectl returns what kubectl printed.
func (s Site) Kubectl(args ...string) string {
	s.Helper()
	out, err := s.Try("", args...)
	s.Must(err)
	return out
}

// Apply is a server-side kubectl apply.
func (s Site) Apply(manifests ...string) {
	s.Helper()
	_, err := s.Try(strings.Join(manifests, "\n---\n"), "apply", "--server-side", "-f", "-")
	s.Must(err)
}

// Get reads one object.
func (s Site) Get(name string, object client.Object) error {
	return s.cluster.Client.Get(s.Context(), client.ObjectKey{Namespace: s.Namespace, Name: name}, object)
}

// Await reads one object, once it exists.
func (s Site) Await(name string, object client.Object) {
	s.Helper()
	Eventually(s.T, func() error { return s.Get(name, object) })
}

// Eventually waits until check passes. It is patient, since tests assert what happens and not how fast.
func Eventually(t *testing.T, check func() error) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(100 * time.Millisecond) {
		if err := check(); err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}
