package prefixfile

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"github.com/routescout/routescout/test/prereq"
)

func utf16(t *testing.T, order unicode.Endianness, bom unicode.BOMPolicy, text string) string {
	encoded, err := unicode.UTF16(order, bom).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestWaysToWriteOneList(t *testing.T) {
	const plain = "198.18.0.0/24\n2001:2::/48\n198.19.0.1/32\n"
	for name, text := range map[string]string{
		"plain":                 plain,
		"no last line end":      strings.TrimSpace(plain),
		"Windows":               "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n") + "\x1a",
		"carriage returns":      "# a title\r" + strings.ReplaceAll(plain, "\n", "\r"),
		"UTF-16":                utf16(t, unicode.LittleEndian, unicode.UseBOM, plain),
		"big-endian UTF-16":     utf16(t, unicode.BigEndian, unicode.UseBOM, plain),
		"comments in any code":  "# Z\xfcrich\n\n  198.18.0.0/24 # first\n\t2001:2::/48\n198.19.0.1/32#\n",
		"one line":              `"198.18.0.0/24", "2001:2::/48"; 198.19.0.1/32`,
		"pasted":                "198.18.0.0/24\u00a0\n\u200b2001:2::/48\n\ufeff198.19.0.1/32",
		"loosely, with repeats": "198.18.0.0/24\n2001:0002:0::/48\n198.19.0.1\n" + plain,
	} {
		got, err := Read(iotest.OneByteReader(strings.NewReader(text)))
		if want := "[198.18.0.0/24 2001:2::/48 198.19.0.1/32]"; err != nil || fmt.Sprint(got) != want {
			t.Errorf("%s: got %v, %v; want %s", name, got, err, want)
		}
	}
}

func TestErrorsNameTheLineAndTheValue(t *testing.T) {
	for text, want := range map[string]string{
		"198.18.0.0/24\r\n\r\nprefix\r\n": `line 3: "prefix" is not a prefix`,
		"198.18.0.0/33":                   `line 1: "198.18.0.0/33" is not a prefix`,
		"fe80::1%eth0":                    `is not a prefix`,
		"198.18.0.1/24":                   "did you mean 198.18.0.0/24?",
		"::ffff:198.18.0.0/120":           "write it as IPv4",
		"198.18.0.0 255.255.255.0":        `"255.255.255.0" looks like a netmask`,
		"# nothing\n":                     "no prefixes",
		utf16(t, unicode.LittleEndian, unicode.IgnoreBOM, "198.18.0.0/24"): "save the list as UTF-8",
	} {
		if _, err := Read(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want an error with %q", text, err, want)
		}
	}
}

func TestAPublishedList(t *testing.T) {
	file, err := os.Open(prereq.Repo("..", "shared", "data", "prefixes", "ch-ipv4-aggregated.txt"))
	if err != nil {
		t.Skipf("needs the public test data: %v", err)
	}
	defer file.Close()
	if got, err := Read(file); err != nil || len(got) != 2658 {
		t.Errorf("got %d prefixes and %v, want 2658", len(got), err)
	}
}
