// Package prefixfile reads lists of IP prefixes as people publish and save them.
//
// The package has no state, and its functions are safe for concurrent use.
package prefixfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"unicode"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxLineBytes leaves room for a whole list on one line.
const maxLineBytes = 16 << 20

// Read returns a list's prefixes in order, without repeats. They are separated by line ends,
// spaces, commas or semicolons, and may be quoted. A comment runs from # to the end of its line.
// The text is UTF-8, or UTF-16 with a byte-order mark. Anything else is an error that names its
// line, since a prefix that was silently passed over would go unnoticed.
func Read(r io.Reader) ([]netip.Prefix, error) {
	lines := bufio.NewScanner(transform.NewReader(r, textunicode.BOMOverride(transform.Nop)))
	lines.Buffer(nil, maxLineBytes)
	lines.Split(splitLines)
	var prefixes []netip.Prefix
	seen := map[netip.Prefix]bool{}
	for number := 1; lines.Scan(); number++ {
		text, _, _ := strings.Cut(lines.Text(), "#")
		if strings.ContainsRune(text, 0) {
			return nil, fmt.Errorf("line %d: not UTF-8 text; save the list as UTF-8", number)
		}
		for _, field := range strings.FieldsFunc(text, isSeparator) {
			prefix, err := Parse(field)
			if err != nil {
				return nil, fmt.Errorf("line %d: %w", number, err)
			}
			if !seen[prefix] {
				seen[prefix] = true
				prefixes = append(prefixes, prefix)
			}
		}
	}
	if err := lines.Err(); err != nil {
		return nil, err
	}
	if len(prefixes) == 0 {
		return nil, errors.New("the list has no prefixes")
	}
	return prefixes, nil
}

// Parse reads one prefix. A bare address stands for itself. Bits set beyond the length are
// refused, since either the address or the length may be the mistake.
func Parse(text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	if addr, addrErr := netip.ParseAddr(text); addrErr == nil && addr.Zone() == "" {
		prefix, err = addr.Prefix(addr.BitLen())
	}
	switch {
	case err != nil:
		return netip.Prefix{}, fmt.Errorf("%.60q is not a prefix such as 192.0.2.0/24 or 2001:db8::/32", text)
	case prefix.Addr().Is4In6():
		return netip.Prefix{}, fmt.Errorf("%q is IPv4 written as IPv6, which no packet matches; write it as IPv4", text)
	case prefix.Addr().Is4() && prefix.Addr().As4()[0] == 255 && !strings.Contains(text, "/"):
		return netip.Prefix{}, fmt.Errorf("%q looks like a netmask; write the length after a slash, as in 192.0.2.0/24", text)
	case prefix != prefix.Masked():
		return netip.Prefix{}, fmt.Errorf("%q has bits set beyond its length; did you mean %s?", text, prefix.Masked())
	}
	return prefix, nil
}

// isSeparator includes the invisible characters that come with pasted and concatenated text, and
// the end-of-file mark of DOS.
func isSeparator(r rune) bool {
	return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) || strings.ContainsRune(",;\"'\x1a", r)
}

// splitLines is bufio.ScanLines, for which a carriage return alone also ends a line.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if i := bytes.IndexAny(data, "\r\n"); i >= 0 && i+1 < len(data) && data[i] == '\r' && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}
