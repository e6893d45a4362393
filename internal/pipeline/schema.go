package pipeline

import (
	"fmt"
	"math"
	"strings"

	configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/routescout/routescout/internal/tables"
)

// Schema holds the ids that one switch gives to RouteScout's tables. It is immutable.
type Schema struct {
	tables  [numTables]ids
	actions [numActions]ids
	// AggregatorsID is the register of aggregators, LinkBytesID the counter by next hop, and
	// HealthID the counter by tables.Skip.
	AggregatorsID, LinkBytesID, HealthID uint32
	Limits                               tables.Limits
}

// ids holds the id of a table or action, and those of its fields in the order of its spec.
type ids struct {
	id     uint32
	fields []uint32
}

// MismatchError lists what a switch's P4Info lacks.
type MismatchError struct{ Missing []string }

func (e *MismatchError) Error() string {
	return "the switch's P4Info lacks " + strings.Join(e.Missing, ", ")
}

type entity interface{ GetPreamble() *configv1.Preamble }

// byName also accepts a longer name that ends in name, as a control block has inside a program.
func byName[T entity](e *MismatchError, kind string, all []T, name string) (T, bool) {
	for _, item := range all {
		if got := item.GetPreamble().GetName(); got == name || strings.HasSuffix(got, "."+name) {
			return item, true
		}
	}
	e.Missing = append(e.Missing, kind+" "+name)
	var none T
	return none, false
}

type fieldInfo interface {
	GetId() uint32
	GetName() string
	GetBitwidth() int32
}

func fieldIDs[T fieldInfo](e *MismatchError, owner string, have []T, want []field) []uint32 {
	out := make([]uint32, len(want))
	for i, w := range want {
		for _, h := range have {
			if h.GetName() == w.name && h.GetBitwidth() == w.bits {
				out[i] = h.GetId()
			}
		}
		if out[i] == 0 {
			e.Missing = append(e.Missing, fmt.Sprintf("the %d-bit field %s of %s", w.bits, w.name, owner))
		}
	}
	return out
}

// Resolve finds RouteScout's tables in a P4Info. Its error is a *MismatchError.
func Resolve(info *configv1.P4Info) (*Schema, error) {
	s, e := &Schema{}, &MismatchError{}
	var sizes [numTables]int
	for t, spec := range tableSpecs {
		if got, ok := byName(e, "table", info.GetTables(), spec.name); ok {
			s.tables[t] = ids{got.GetPreamble().GetId(), fieldIDs(e, spec.name, got.GetMatchFields(), spec.key)}
			sizes[t] = int(got.GetSize())
		}
	}
	for a, spec := range actionSpecs {
		if got, ok := byName(e, "action", info.GetActions(), spec.name); ok {
			s.actions[a] = ids{got.GetPreamble().GetId(), fieldIDs(e, spec.name, got.GetParams(), spec.params)}
		}
	}
	register, ok := byName(e, "register", info.GetRegisters(), aggregatorsName)
	if ok && int(register.GetTypeSpec().GetBitstring().GetBit().GetBitwidth()) != 8*aggregatorBytes {
		e.Missing = append(e.Missing, fmt.Sprintf("%d-bit cells in %s", 8*aggregatorBytes, aggregatorsName))
	}
	counter, _ := byName(e, "counter", info.GetCounters(), linkBytesName)
	health, _ := byName(e, "counter", info.GetCounters(), healthName)
	if len(e.Missing) > 0 {
		return nil, e
	}
	s.AggregatorsID, s.LinkBytesID = register.GetPreamble().GetId(), counter.GetPreamble().GetId()
	s.HealthID = health.GetPreamble().GetId()
	s.Limits = tables.Limits{
		Prefixes:      min(sizes[Choices], math.MaxUint16),
		PrefixEntries: min(sizes[PrefixesV4], sizes[PrefixesV6]),
		Aggregators:   int(register.GetSize()),
	}
	return s, nil
}

// ID returns a table's id.
func (s *Schema) ID(t Table) uint32 { return s.tables[t].id }

// Table returns the table with an id, if it is one of RouteScout's.
func (s *Schema) Table(id uint32) (Table, bool) {
	for t := range numTables {
		if s.tables[t].id == id {
			return t, true
		}
	}
	return 0, false
}
