package fleet

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

// Writes counts requests that write, whether or not they changed anything, by resource and
// subresource, as in "switchagents/status".
type Writes map[string]int

// Writes returns what the API server itself has counted, in all namespaces.
func (site Site) Writes() (Writes, error) {
	text, err := site.Cluster.Kubectl("", "get", "--raw", "/metrics")
	if err != nil {
		return nil, err
	}
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(text))
	if err != nil {
		return nil, err
	}
	writes := Writes{}
	for _, metric := range families["apiserver_request_total"].GetMetric() {
		labels := map[string]string{}
		for _, label := range metric.GetLabel() {
			labels[label.GetName()] = label.GetValue()
		}
		if slices.Contains([]string{"POST", "PUT", "PATCH", "APPLY", "DELETE", "DELETECOLLECTION"}, labels["verb"]) {
			writes[path.Join(labels["resource"], labels["subresource"])] += int(metric.GetCounter().GetValue())
		}
	}
	return writes, nil
}

// Since returns the writes that came after an earlier count.
func (w Writes) Since(earlier Writes) Writes {
	since := Writes{}
	for resource, n := range w {
		if n > earlier[resource] {
			since[resource] = n - earlier[resource]
		}
	}
	return since
}

// OnlyLeases returns an error unless Leases were written, and nothing else.
func (w Writes) OnlyLeases() error {
	if len(w) != 1 || w["leases"] == 0 {
		return fmt.Errorf("the writes were %v", w)
	}
	return nil
}
