// Package definition is the model of log definitions, whichever syntax they
// were written in, and loads them from files. Package fold runs them.
package definition

// Pool is one definition file: which requests get a row, and in which tables.
type Pool struct {
	Name     string
	Position Position
	// When is a condition on the root. Without one, a request belongs to the
	// pool if any of its columns has an occurrence.
	When    Expression
	Base    *Table
	Details []*Table
}

// Tables returns the base table and then the detail tables.
func (p *Pool) Tables() []*Table {
	return append([]*Table{p.Base}, p.Details...)
}

// StatisticsName is the SQL name of the pool's statistics.
func (p *Pool) StatisticsName() string {
	return p.Name + "_statistics"
}

// Table has a row for each request, or as a detail table for each occurrence.
type Table struct {
	// Name is the SQL name, with the pool's prefix.
	Name     string
	Position Position
	Detail   bool
	// Columns starts with the standard columns.
	Columns []*Column
	// Rows picks the occurrences that are rows of a detail table. Without it,
	// a row is an occurrence of any of the columns.
	Rows *Selector
}

// Column returns the column of that name, or nil.
func (t *Table) Column(name string) *Column {
	for _, column := range t.Columns {
		if foldName(column.Name) == foldName(name) {
			return column
		}
	}
	return nil
}

// Selector picks occurrences: spans, span events, calls or errors of a request.
type Selector struct {
	From Source
	When Expression
	// Event picks an app.telemetry event, whether it became a span or a span
	// event. From does not apply to it.
	Event Event
}

// Same reports whether both pick the same occurrences.
func (s Selector) Same(other Selector) bool {
	return s.From == other.From && s.When.Text == other.When.Text && s.Event == other.Event
}

// Source says where a selector looks.
type Source string

// The sources.
const (
	FromSpans  Source = "spans" // the root too
	FromRoot   Source = "root"
	FromEvents Source = "events"
	FromCalls  Source = "calls"
	FromErrors Source = "errors"
)

// Event names an app.telemetry event. The zero value names none.
type Event struct {
	Module string
	ID     int64
}

// IsSet reports whether an event is named.
func (e Event) IsSet() bool { return e.Module != "" }
