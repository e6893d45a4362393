package manual

import (
	"io/fs"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"sigs.k8s.io/yaml"

	"github.com/routescout/routescout/config/crd"
)

// field is one node of a CRD's schema.
type field struct {
	apiextensionsv1.JSONSchemaProps
	required bool
}

// whole lists the fields whose parts have no rows: Kubernetes' own types, and a copy of an Objective.
var whole = []string{"spec.prefixSetSelector", "spec.switchSelector", "spec.objective"}

func addFields(to map[string]field, path string, schema apiextensionsv1.JSONSchemaProps) {
	if schema.Items != nil {
		addFields(to, path+"[]", *schema.Items.Schema)
	}
	for name, child := range schema.Properties {
		at := strings.TrimPrefix(path+"."+name, ".")
		to[at] = field{child, slices.Contains(schema.Required, name)}
		if !slices.Contains(whole, at) {
			addFields(to, at, child)
		}
	}
}

// kinds returns each kind's fields by their paths.
func kinds(t *testing.T) map[string]map[string]field {
	t.Helper()
	files, err := fs.Glob(crd.Bases, "bases/*.yaml")
	must(t, err)
	all := map[string]map[string]field{}
	for _, file := range files {
		content, err := crd.Bases.ReadFile(file)
		must(t, err)
		var def apiextensionsv1.CustomResourceDefinition
		must(t, yaml.Unmarshal(content, &def))
		all[def.Spec.Names.Kind] = map[string]field{}
		addFields(all[def.Spec.Names.Kind], "", *def.Spec.Versions[0].Schema.OpenAPIV3Schema)
	}
	return all
}

// rowsUnder returns the second cell of each row in the tables that are headed "under `PATH`".
func rowsUnder(p *page) map[string]string {
	rows := map[string]string{}
	for _, table := range p.tables {
		if parent, ok := strings.CutPrefix(table.header[0], "under "); ok {
			for _, row := range table.rows {
				rows[unquote(parent)+"."+unquote(row[0])] = row[1]
			}
		}
	}
	return rows
}

var whenAbsent = regexp.MustCompile(`Absent,\s+(?:it\s+is|there\s+are)\s+(\d+)`)

// agrees reports whether a cell gives the field's default. A value that the API server fills in is
// in backticks, and what the program does without one is in plain words.
func (f field) agrees(cell string) bool {
	switch number := whenAbsent.FindStringSubmatch(f.Description); {
	case f.Default != nil:
		return cell == "`"+strings.Trim(string(f.Default.Raw), `"`)+"`"
	case f.required || cell == "required":
		return f.required && cell == "required"
	case number != nil:
		return strings.HasPrefix(cell+" ", number[1]+" ")
	case f.Type == "boolean":
		return cell == "false"
	case f.Type == "integer" || f.Type == "number":
		return cell == "0" || cell == "none"
	}
	return cell != "" && !strings.HasPrefix(cell, "`")
}

func TestEachKindsPageHasItsFieldsAndDefaults(t *testing.T) {
	for kind, fields := range kinds(t) {
		t.Run(kind, func(t *testing.T) {
			rows := rowsUnder(readPage(t, "docs/"+strings.ToLower(kind)+".md"))
			for _, path := range slices.Sorted(maps.Keys(fields)) {
				cell, listed := rows[path]
				inSpec := strings.HasPrefix(path, "spec.")
				inStatus := strings.HasPrefix(path, "status.") && strings.Count(path, ".") == 1 && path != "status.observedGeneration" ||
					kind == "Objective" && strings.HasPrefix(path, "status.counts.")
				if !listed && (inSpec || inStatus) {
					t.Errorf("%s has no row", path)
				} else if inSpec && !fields[path].agrees(cell) {
					t.Errorf("the default of %s is not %s", path, cell)
				}
				delete(rows, path)
			}
			for path := range rows {
				t.Errorf("the CRD has no %s", path)
			}
		})
	}
}

func TestLimitsHasTheLengthOfEveryList(t *testing.T) {
	want, got := map[string]string{}, map[string]string{}
	for kind, fields := range kinds(t) {
		for path, f := range fields {
			// Nobody but the operator writes an Assignment.
			if name, inSpec := strings.CutPrefix(path, "spec."); inSpec && f.MaxItems != nil && kind != "Assignment" {
				want[kind+" "+name] = strconv.FormatInt(*f.MaxItems, 10)
			}
		}
	}
	for _, table := range readPage(t, "docs/limits.md").tables {
		for _, row := range table.rows {
			if table.header[0] == "kind" {
				got[row[0]+" "+unquote(row[1])] = strings.ReplaceAll(row[2], ",", "")
			}
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-CRDs +page:\n%s", diff)
	}
}
