package fold

import (
	"encoding/hex"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
)

// Row is a row of a base or detail table.
type Row struct {
	Table   *definition.Table
	Request pcommon.SpanID
	// Spans counts the spans and errors of the request that the row was folded from.
	Spans int
	// Values has one value for each of the table's columns.
	Values []Value
	// Calls is set in the built-in table's rows, if the Folder was made [WithCalls].
	Calls *model.RequestCalls
}

// Changes is what became of a trace's rows.
type Changes struct {
	// Restart says that the rows given earlier are void, and that Rows has all of the trace's.
	Restart bool
	// Rows are the base rows that are new or have more spans, and the detail rows that are new.
	Rows []Row
	// Errors are the reports whose request has become known or has changed, or that have turned out to be duplicates.
	Errors []ErrorChange
}

// Changes returns the rows that changed since it was last called.
func (t *Trace) Changes() Changes {
	t.place()
	if t.detailRowsMayChange() {
		t.placeAgain()
	}
	changes := Changes{Restart: t.restart, Errors: t.errorChanges()}
	scratch := t.folder.borrowScratch()
	defer t.folder.scratch.Put(scratch)
	for _, r := range t.changed {
		maker := t.newRowMaker(r, scratch)
		for i, p := range t.folder.pools {
			if p.admits(maker.cells) {
				changes.Rows = maker.appendBaseRow(changes.Rows, &p.base)
				changes.Rows = maker.appendDetailRows(changes.Rows, i)
			}
		}
		r.changed = false
	}
	t.changed, t.restart = nil, false
	return changes
}

// BaseRows returns the present base rows of the request with that root, one for each pool
// that it is in. It overwrites the rows in reused, and their values, as far as they go.
func (t *Trace) BaseRows(root pcommon.SpanID, reused []Row) []Row {
	t.place()
	rows := reused[:0]
	i, ok := t.find(root)
	if !ok || !t.nodes[i].root {
		return rows
	}
	scratch := t.folder.borrowScratch()
	defer t.folder.scratch.Put(scratch)
	maker := t.newRowMaker(t.nodes[i].request, scratch)
	for _, p := range t.folder.pools {
		if p.admits(maker.cells) {
			rows = maker.appendBaseRow(rows, &p.base)
		}
	}
	return rows
}

// rowMaker makes the rows of one request.
type rowMaker struct {
	trace              *Trace
	request            *request
	cells              []cell
	traceID, requestID string
}

func (t *Trace) newRowMaker(r *request, scratch *gathered) rowMaker {
	const traceDigits = 2 * len(t.id)
	var digits [traceDigits + 2*len(r.id)]byte
	hex.Encode(digits[:], t.id[:])
	hex.Encode(digits[traceDigits:], r.id[:])
	ids := string(digits[:])
	return rowMaker{trace: t, request: r, cells: t.gather(r, scratch), traceID: ids[:traceDigits], requestID: ids[traceDigits:]}
}

// appendRow returns the new row's values too, each of which the caller must set.
func (m *rowMaker) appendRow(rows []Row, of *table) ([]Row, []Value) {
	rows = slices.Grow(rows, 1)[:len(rows)+1]
	row := &rows[len(rows)-1]
	values := slices.Grow(row.Values[:0], len(of.columns))[:len(of.columns)]
	*row = Row{Table: of.definition, Request: m.request.id, Spans: len(m.request.members), Values: values}
	return rows, values
}

func (m *rowMaker) appendBaseRow(rows []Row, base *table) []Row {
	rows, values := m.appendRow(rows, base)
	for i := range base.columns {
		col := &base.columns[i]
		values[i] = m.value(col)
		col.toUnit(&values[i])
	}
	m.trace.folder.derive(base, values)
	if m.trace.folder.listsCalls && base.definition.Name == definition.BuiltIn {
		rows[len(rows)-1].Calls = m.requestCalls()
	}
	return rows
}

// value is NULL for what is derived later, or belongs to a detail row's occurrence.
func (m *rowMaker) value(col *column) Value {
	switch c := &m.cells[col.cell]; col.source {
	case fromChosenHit:
		if c.present {
			return c.chosen.value
		}
	case fromAny:
		return boolean(c.present && c.chosen.value.Int != 0)
	case fromDistinct:
		return Value{Int: int64(len(c.differentValues()))}
	case fromList:
		return c.list()
	case fromElapsed:
		return c.elapsed()
	case fromCount:
		if !c.present {
			return Value{}
		}
		return c.sum.value()
	case fromSum:
		return c.sum.value()
	case fromSumOfDoubles:
		return c.sumOfDoubles()
	case fromSumOfOutermost:
		return m.trace.sumOfOutermost(c.all, m.request)
	case fromBlocks:
		return blockValue(c, col.Take)
	case fromTraceID:
		return Value{Str: m.traceID}
	case fromRequestID:
		return Value{Str: m.requestID}
	case fromStartTime:
		return Value{Int: m.request.start}
	case fromOthers, fromOwnHit, fromSpanID, fromOccurrence:
	}
	return null
}
