package scenarios

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"
)

// dashboard asks Prometheus what Grafana would ask for a dashboard.
type dashboard struct {
	Templating struct {
		List []struct{ Name, Type, Query string }
	}
	Panels []struct {
		Title, Type string
		Targets     []struct{ Expr, LegendFormat string }
	}
	server monitor
}

func newDashboard(server monitor, file string) dashboard {
	d := dashboard{server: server}
	server.lab.Must(json.Unmarshal([]byte(file), &d))
	return d
}

// data returns the result of a query, which has to be some numbers.
func (m monitor) data(query string) (model.Vector, error) {
	value, _, err := m.Query(m.lab.Context(), query, time.Now())
	found, _ := value.(model.Vector)
	if err == nil && (len(found) == 0 || slices.ContainsFunc(found, func(s *model.Sample) bool { return math.IsNaN(float64(s.Value)) })) {
		err = fmt.Errorf("it gives [%v]", value)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", query, err)
	}
	return found, nil
}

var (
	labelValues = regexp.MustCompile(`^label_values\((.+), (\w+)\)$`)
	legendField = regexp.MustCompile(`\{\{\w+\}\}`)
)

// ask fills the variables in, each with its first value, and runs a query.
func (d dashboard) ask(query string) (model.Vector, error) {
	values := []string{"$__rate_interval", "10s"}
	for _, variable := range d.Templating.List {
		value := variable.Query
		if parts := labelValues.FindStringSubmatch(value); variable.Type == "query" && parts != nil {
			found, err := d.server.data(strings.NewReplacer(values...).Replace(parts[1]))
			if err != nil {
				return nil, err
			}
			value = string(found[0].Metric[model.LabelName(parts[2])])
		}
		values = append(values, "$"+variable.Name, value)
	}
	return d.server.data(strings.NewReplacer(values...).Replace(query))
}

// panel returns a panel's values by their legends.
func (d dashboard) panel(i int) (map[string]float64, error) {
	shown := map[string]float64{}
	for _, target := range d.Panels[i].Targets {
		found, err := d.ask(target.Expr)
		if err != nil {
			return nil, err
		}
		for _, sample := range found {
			legend := legendField.ReplaceAllStringFunc(target.LegendFormat, func(field string) string {
				return string(sample.Metric[model.LabelName(strings.Trim(field, "{}"))])
			})
			if _, taken := shown[legend]; taken && d.Panels[i].Type != "table" {
				return nil, fmt.Errorf("%s has two series named %q", d.Panels[i].Title, legend)
			}
			shown[legend] = float64(sample.Value)
		}
	}
	return shown, nil
}

// complete checks that every query of every panel has data.
func (d dashboard) complete() error {
	for i, panel := range d.Panels {
		shown, err := d.panel(i)
		if err != nil {
			return err
		}
		if len(shown) == 0 && panel.Type != "row" {
			return errors.New(panel.Title + " has no query")
		}
	}
	return nil
}

// shows checks the series of a panel that has some legend.
func (d dashboard) shows(title, legend string, want, tolerance float64) error {
	for i, panel := range d.Panels {
		if panel.Title == title {
			shown, err := d.panel(i)
			got, ok := shown[legend]
			return errors.Join(err, holds(ok && math.Abs(got-want) <= tolerance, fmt.Sprintf("%s shows %v, and %q should be %.4g", title, shown, legend, want)))
		}
	}
	return errors.New("there is no panel " + title)
}
