// Package prereq states what a test needs from the machine. On a developer's machine a missing
// prerequisite skips the test; with CI set it fails it, so that nothing goes unrun unnoticed.
// Its functions keep no state, and are for the test's own goroutine.
package prereq

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

func missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("needs %s, and CI allows no skip", what)
	}
	t.Skipf("needs %s", what)
}

// Root requires that the test runs as root.
func Root(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		missing(t, "root")
	}
}

// Command requires a program on PATH, and returns its path.
func Command(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		missing(t, name+" on PATH")
	}
	return path
}

// Repo returns the path of a file in the checkout.
func Repo(elem ...string) string {
	_, self, _, _ := runtime.Caller(0)
	return filepath.Join(append([]string{filepath.Dir(self), "..", ".."}, elem...)...)
}

// Built requires a program that `make test` puts in bin/, and returns its path.
func Built(t testing.TB, name string) string {
	t.Helper()
	path := Repo("bin", name)
	if _, err := os.Stat(path); err != nil {
		missing(t, "bin/"+name+", which `make test` builds")
	}
	return path
}
