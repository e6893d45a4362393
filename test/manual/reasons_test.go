package manual

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/routescout/routescout/internal/steer"
	"github.com/routescout/routescout/test/prereq"
)

var inAnyOrder = cmpopts.SortSlices(strings.Compare)

// conditionReasons reads the API's source, since constants can't be listed at run time.
func conditionReasons(t *testing.T) (all []string) {
	t.Helper()
	files, err := filepath.Glob(prereq.Repo("api", "v1alpha1", "*.go"))
	must(t, err)
	for _, name := range files {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		must(t, err)
		for node := range ast.Preorder(file) {
			if spec, ok := node.(*ast.ValueSpec); ok && strings.HasPrefix(spec.Names[0].Name, "Reason") {
				all = append(all, strings.Trim(spec.Values[0].(*ast.BasicLit).Value, `"`))
			}
		}
	}
	return all
}

func TestTroubleshootingHasEveryConditionReason(t *testing.T) {
	var got []string
	for _, h := range readPage(t, "docs/troubleshooting.md").headings {
		if h.level == 3 {
			got = append(got, h.text)
		}
	}
	if diff := cmp.Diff(conditionReasons(t), got, inAnyOrder); diff != "" {
		t.Errorf("-API +page:\n%s", diff)
	}
}

func TestObjectiveHasEveryReasonForAShift(t *testing.T) {
	var want, got []string
	for _, reason := range steer.Reasons {
		want = append(want, string(reason))
	}
	for _, table := range readPage(t, "docs/objective.md").tables {
		for _, row := range table.rows {
			if table.header[0] == "reason" {
				got = append(got, unquote(row[0]))
			}
		}
	}
	if diff := cmp.Diff(want, got, inAnyOrder); diff != "" {
		t.Errorf("-steer +page:\n%s", diff)
	}
}
