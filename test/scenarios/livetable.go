package scenarios

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/routescout/routescout/test/lab"
)

// headerEvery is how many rows the table prints before it repeats its header.
const headerEvery = 20

// liveTable prints a row a second, with what each transit sees of each prefix.
type liveTable struct {
	lab      *lab.Lab
	prefixes []netip.Prefix
	rows     int
}

func newLiveTable(l *lab.Lab, prefixes ...netip.Prefix) *liveTable {
	return &liveTable{lab: l, prefixes: prefixes}
}

// watch prints rows for one window, and returns what was seen in it.
func (t *liveTable) watch() tally {
	start := count(t.lab, t.prefixes...)
	for range window / time.Second {
		before := count(t.lab, t.prefixes...)
		t.lab.Sleep(time.Second)
		t.print(count(t.lab, t.prefixes...).since(before))
	}
	return count(t.lab, t.prefixes...).since(start)
}

// follow prints a row now and then, slowly enough to leave what is above it in sight.
func (t *liveTable) follow() {
	t.rows = 0
	for before := count(t.lab, t.prefixes...); ; {
		time.Sleep(5 * time.Second)
		now := count(t.lab, t.prefixes...)
		t.print(now.since(before))
		before = now
	}
}

func (t *liveTable) print(seen tally) {
	var prefixes, transits, units, row strings.Builder
	for _, prefix := range t.prefixes {
		fmt.Fprintf(&prefixes, "| %-*s", 18*len(t.lab.Transits)-1, prefix)
		for i, transit := range t.lab.Transits {
			bar := map[bool]string{true: "|", false: ""}[i == 0]
			fmt.Fprintf(&transits, "%s %-17s", bar, transit.Name)
			fmt.Fprintf(&units, "%s delay loss share ", bar)
			if s := seen[prefix][i]; s.Packets == 0 {
				fmt.Fprintf(&row, "%s     -    -    0%% ", bar)
			} else {
				fmt.Fprintf(&row, "%s %3.0fms %3.1f%% %4.0f%% ", bar,
					millis(s.Delay)/float64(max(1, s.Delivered)), 100*float64(s.Dropped)/float64(s.Packets), seen.percent(prefix, i))
			}
		}
	}
	if t.rows%headerEvery == 0 {
		fmt.Printf("\n%8s%s\n%8[1]s%[3]s\n%8[1]s%[4]s\n", "", &prefixes, &transits, &units)
	}
	t.rows++
	t.lab.Say(row.String())
}
