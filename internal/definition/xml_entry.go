package definition

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spanfold/spanfold/internal/fileformat/xmlfile"
)

var entryAttributes = []string{
	"module", "eventid", "paramid", "name", "type", "tablename", "tabletype", "columndatatype", "columnlength",
	"format", "flags", "block", "parent", "calculation", "when", "value", "from",
}

// entry reads the attributes of an APMLogAnalyzerEntry, and notes their faults
// at its line. An empty attribute reads as a missing one.
type entry struct {
	element *xmlfile.Element
	at      Position
	faults  *Faults
	faulty  bool
	flags   flags
}

func (e *entry) fault(format string, args ...any) {
	e.faulty = true
	e.faults.Add(e.at, format, args...)
}

func (e *entry) checkAttributeNames() {
	for _, attribute := range e.element.Attributes {
		if !slices.Contains(entryAttributes, strings.ToLower(attribute.Name)) {
			e.fault("unknown attribute %q; known are %s", attribute.Name, joinWords(entryAttributes))
		}
	}
}

func (e *entry) text(name string) string { return strings.TrimSpace(e.element.Get(name)) }

func (e *entry) has(name string) bool { return e.text(name) != "" }

func (e *entry) required(name string) string {
	if !e.has(name) {
		e.fault("the attribute %s is missing", name)
	}
	return e.text(name)
}

// integer returns 0 for a missing attribute.
func (e *entry) integer(name string, lowest, highest int64) int64 {
	if !e.has(name) {
		return 0
	}
	value, err := strconv.ParseInt(e.text(name), 10, 64)
	switch {
	case err != nil:
		e.fault("%s is a whole number, not %q", name, e.text(name))
	case value < lowest || value > highest:
		e.fault("%s is from %d to %d, not %d", name, lowest, highest, value)
	default:
		return value
	}
	return 0
}

func (e *entry) expression(name string) Expression {
	text, given := e.element.Lookup(name)
	if !given {
		return Expression{}
	}
	if !e.has(name) {
		e.fault("the attribute %s has no value", name)
	}
	return newExpression(text, e.at)
}

// refuse notes a fault for each of the attributes that is there.
func (e *entry) refuse(cause string, names ...string) {
	for _, name := range names {
		if e.has(name) {
			e.fault("%s %s", name, cause)
		}
	}
}

func (e *entry) selector() Selector {
	selector := Selector{From: FromSpans, When: e.expression("when")}
	switch from := Source(strings.ToLower(e.text("from"))); {
	case e.has("module") != e.has("eventid"):
		e.fault("module and eventid go together")
	case e.has("module"):
		e.refuse("does not apply to a module's event", "from")
		selector.Event = Event{Module: e.text("module"), ID: e.integer("eventid", math.MinInt64, math.MaxInt64)}
	case from == FromRoot || from == FromSpans || from == FromEvents:
		selector.From = from
	case from != "":
		e.fault("from is root, spans or events, not %q", e.text("from"))
	case !e.has("when") && !e.has("value") && !e.faulty:
		e.fault("the entry picks nothing; it needs module and eventid, or when or value")
	}
	return selector
}
