package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const solveSample = `{
  "nextHops": [{"name": "a", "capacity": 100}, {"name": "b", "capacity": 60}],
  "prefixes": [{"prefix": "203.0.113.0/24", "slots": 100, "paths": [
    {"nextHop": "a", "delayMs": 50, "lossPercent": 0, "current": 100},
    {"nextHop": "b", "delayMs": 20, "lossPercent": 0}]}],
  "goals": [{"minimize": {"delay": 1}}]
}`

func runSolve(t *testing.T, stdin string, args ...string) (string, error) {
	t.Helper()
	var out strings.Builder
	root := NewRoot()
	root.SetArgs(append([]string{"solve"}, args...))
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&out)
	err := root.ExecuteContext(t.Context())
	return out.String(), err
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
		{"", []string{"--deadline", "1h", file}, answer{allocation, false}},
		{"", []string{"--deadline", "1ns", file}, answer{allocation, true}},
	} {
		out, err := runSolve(t, test.stdin, test.args...)
		if err != nil {
			t.Fatalf("%v: %v", test.args, err)
		}
		var got answer
		if err := json.Unmarshal([]byte(out), &got); err != nil {
			t.Fatalf("%v: %v", test.args, err)
		}
		if diff := cmp.Diff(test.want, got); diff != "" {
			t.Errorf("%v: -want +got:\n%s", test.args, diff)
		}
	}
}

func TestSolveErrors(t *testing.T) {
	for want, args := range map[string][]string{
		"one problem file":                     nil,
		"absent.json":                          {filepath.Join(t.TempDir(), "absent.json")},
		"--deadline must not be negative":      {"--deadline", "-1s", "-"},
		"standard input: nextHops[1].capacity": {"-"},
	} {
		out, err := runSolve(t, strings.Replace(solveSample, "60", "-60", 1), args...)
		if err == nil || !strings.Contains(err.Error(), want) || out != "" {
			t.Errorf("%v: got output %q and error %v, want only an error with %q", args, out, err, want)
		}
	}
}
