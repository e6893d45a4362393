package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode"

	"github.com/spf13/cobra"
	"golang.org/x/term"
	"sigs.k8s.io/yaml"
)

const (
	formatText = "text"
	formatJSON = "json"
	formatYAML = "yaml"
)

// outputFlag is -o. It refuses an unknown format before the command does any work.
type outputFlag struct {
	format  string
	formats []string
}

// addOutputFlag adds -o with its completion. The first format is the default.
func addOutputFlag(cmd *cobra.Command, formats ...string) *outputFlag {
	o := &outputFlag{formats[0], formats}
	cmd.Flags().VarP(o, "output", "o", "one of "+strings.Join(formats, ", "))
	completeFlag(cmd, "output", formats...)
	return o
}

func (o *outputFlag) String() string { return o.format }

func (o *outputFlag) Type() string { return "FORMAT" }

func (o *outputFlag) Set(format string) error {
	if !slices.Contains(o.formats, format) {
		return fmt.Errorf("must be one of %s", strings.Join(o.formats, ", "))
	}
	o.format = format
	return nil
}

// result is what a command has to say. Its JSON tags give its form in both JSON and YAML.
type result interface {
	text(palette) string
}

// print writes a result to standard output, in the chosen format.
func (o *outputFlag) print(cmd *cobra.Command, r result) error { return o.write(cmd.OutOrStdout(), r) }

// printAndFail also ends the command with exitFailed if the result shows something wrong.
func (o *outputFlag) printAndFail(cmd *cobra.Command, r result, wrong bool) error {
	if err := o.print(cmd, r); err != nil || !wrong {
		return err
	}
	return errReported
}

func (o *outputFlag) write(out io.Writer, r result) error {
	switch o.format {
	case formatJSON:
		return jsonEncoder(out).Encode(r)
	case formatYAML:
		data, err := yaml.Marshal(r)
		if err == nil {
			_, err = out.Write(data)
		}
		return err
	}
	_, err := io.WriteString(out, r.text(paletteFor(out)))
	return err
}

func jsonEncoder(out io.Writer) *json.Encoder {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder
}

// palette colours words, or leaves them plain.
type palette struct{ enabled bool }

func isTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// takesEscapes reports whether out is a terminal that can do more than print.
func takesEscapes(out io.Writer) bool { return isTerminal(out) && os.Getenv("TERM") != "dumb" }

func paletteFor(out io.Writer) palette {
	return palette{takesEscapes(out) && os.Getenv("NO_COLOR") == ""}
}

func (p palette) strong(s string) string { return p.paint("1", s) }

func (p palette) bad(s string) string { return p.paint("31", s) }

func (p palette) good(s string) string { return p.paint("32", s) }

func (p palette) doubtful(s string) string { return p.paint("33", s) }

func (p palette) paint(code, s string) string {
	if !p.enabled {
		return s
	}
	return "\x1b[" + code + "m" + s + "\x1b[0m"
}

// plain keeps the control characters of text from elsewhere from reaching the terminal.
func plain(s string) string {
	return strings.Map(func(r rune) rune {
		if r != '\t' && unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

func prefixCount(n int) string { return count(n, "prefix", "prefixes") }

// count writes "1 error" or "2 errors".
func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}
