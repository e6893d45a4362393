// Package report draws a site's gains over BGP as one HTML page, with no script and no outside
// resource.
package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"

	"github.com/routescout/routescout/internal/insight"
)

//go:embed page.html
var source string

var page = template.Must(template.New("page").Parse(source))

// Write writes the page.
func Write(w io.Writer, r insight.Report) error {
	if err := page.Execute(w, r); err != nil {
		return fmt.Errorf("write the report: %w", err)
	}
	return nil
}
