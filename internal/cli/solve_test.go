package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"sigs.k8s.io/yaml"
)

const solveSample = `{
  "nextHops": [{"name": "a", "capacity": 100}, {"name": "b", "capacity": 60}],
  "prefixes": [{"prefix": "203.0.113.0/24", "slots": 100, "paths": [
    {"nextHop": "a", "delayMs": 50, "lossPercent": 0, "current": 100},
    {"nextHop": "b", "delayMs": 20, "lossPercent": 0}]}],
  "goals": [{"minimize": {"delay": 1}}]
}`

func runSolve(stdin string, args ...string) (code int, stdout, stderr string) {
	return runCommand([]byte(stdin), append([]string{"solve"}, args...)...)
}

func TestSolve(t *testing.T) {
	file := filepath.Join(t.TempDir(), "problem.json")
	if err := os.WriteFile(file, []byte(solveSample), 0o600); err != nil {
		t.Fatal(err)
	}
	type answer struct {
		Allocation map[string]map[string]int
		CutShort   bool
	}
	allocation := map[string]map[string]int{"203.0.113.0/24": {"a": 40, "b": 60}}
	for _, test := range []struct {
		stdin string
		args  []string
		want  answer
	}{
		{"", []string{file}, answer{allocation, false}},
		{solveSample, []string{"-"}, answer{allocation, false}},
		{solveSample, []string{"-", "-o", "yaml"}, answer{allocation, false}},
		{"", []string{"--deadline", "1h", file}, answer{allocation, false}},
		{"", []string{"--deadline", "1ns", file}, answer{allocation, true}},
	} {
		code, out, stderr := runSolve(test.stdin, test.args...)
		if code != exitOK || json.Valid([]byte(out)) == slices.Contains(test.args, "yaml") {
			t.Fatalf("%v: got %d, %q and %q", test.args, code, out, stderr)
		}
		var got answer
		if err := yaml.Unmarshal([]byte(out), &got); err != nil {
			t.Fatalf("%v: %v", test.args, err)
		}
		if diff := cmp.Diff(test.want, got); diff != "" {
			t.Errorf("%v: -want +got:\n%s", test.args, diff)
		}
	}
}

func TestSolveErrors(t *testing.T) {
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{nil, exitUsage, "solve takes one file"},
		{[]string{"absent.json"}, exitUsage, "absent.json"},
		{[]string{"--deadline", "-1s", "-"}, exitUsage, "--deadline is -1s"},
		{[]string{"-"}, exitFailed, "standard input: nextHops[1].capacity"},
	} {
		code, stdout, stderr := runSolve(strings.Replace(solveSample, "60", "-60", 1), c.args...)
		if code != c.code || !strings.Contains(stderr, c.want) || stdout != "" {
			t.Errorf("%v: got %d, %q and %q, want %d and only an error with %q", c.args, code, stdout, stderr, c.code, c.want)
		}
	}
}
