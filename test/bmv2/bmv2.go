// Package bmv2 starts P4's reference software switch for tests and the lab. It has no state,
// and its functions are safe for concurrent use.
package bmv2

import (
	"fmt"
	"os/exec"
	"testing"
)

// Program is the switch's name on PATH.
const Program = "simple_switch_grpc"

// Require skips a test where BMv2 is not on PATH. No Debian package has it, so even CI allows this.
func Require(t testing.TB) {
	t.Helper()
	if _, err := exec.LookPath(Program); err != nil {
		t.Skipf("not run: %s is not on PATH", Program)
	}
}

// Command returns a switch, as device 1, that serves P4Runtime on an address. program is the file
// that it starts with, or "--no-p4". ports names the interface of each port, and flags are
// further ones for the server.
func Command(address, program string, ports map[int]string, flags ...string) *exec.Cmd {
	args := []string{program, "--device-id", "1", "--log-console", "--log-level", "warn"}
	for port, name := range ports {
		args = append(args, "-i", fmt.Sprint(port, "@", name))
	}
	args = append(args, "--", "--grpc-server-addr", address, "--cpu-port", "510")
	return exec.Command(Program, append(args, flags...)...)
}
