package fold

import (
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
)

// Row is a row of a base or detail table.
type Row struct {
	Table   *definition.Table
	Request pcommon.SpanID
	// Spans counts the spans of the request that the row was folded from.
	Spans int
	// Values has one value for each of the table's columns.
	Values []Value
}

// Changes is what became of a trace's rows.
type Changes struct {
	// Restart says that the rows given earlier are void, and that Rows has all of the trace's.
	Restart bool
	// Rows are the base rows that are new or have more spans, and the detail rows that are new.
	Rows []Row
}

// Changes returns the rows that changed since it was last called.
func (t *Trace) Changes() Changes {
	t.place()
	if t.detailRowsMayChange() {
		t.placeAgain()
	}
	changes := Changes{Restart: t.restart}
	scratch := t.folder.borrowScratch()
	defer t.folder.scratch.Put(scratch)
	for _, r := range t.changed {
		cells := t.gather(r, scratch)
		for i, p := range t.folder.pools {
			if p.admits(cells) {
				changes.Rows = append(changes.Rows, t.baseRow(&p.base, r, cells))
				changes.Rows = t.appendDetailRows(changes.Rows, i, r, cells)
			}
		}
		r.changed = false
	}
	t.changed, t.restart = nil, false
	return changes
}

// BaseRows returns the present base rows of the request with that root, one for each pool that it is in.
func (t *Trace) BaseRows(root pcommon.SpanID) []Row {
	t.place()
	i, ok := t.find(root)
	if !ok || !t.nodes[i].root {
		return nil
	}
	r := t.nodes[i].request
	scratch := t.folder.borrowScratch()
	defer t.folder.scratch.Put(scratch)
	cells := t.gather(r, scratch)
	var rows []Row
	for _, p := range t.folder.pools {
		if p.admits(cells) {
			rows = append(rows, t.baseRow(&p.base, r, cells))
		}
	}
	return rows
}

func (t *Trace) baseRow(base *table, r *request, cells []cell) Row {
	row := t.newRow(base, r)
	for i := range base.columns {
		col := &base.columns[i]
		var value Value
		switch {
		case col.Parent != "":
			continue
		case !col.Standard:
			s := t.folder.slots[col.slot]
			value = t.valueOf(col, s.gather, &cells[s.cell], r)
		case col.slot >= 0:
			value = cells[col.slot].chosen.value
		case col.Name == definition.ColumnDurationMs:
			value = cells[slotDuration].chosen.value
		case col.Name == definition.ColumnStartTime:
			value.Int = r.start
		default:
			value = t.idValue(col, r)
		}
		row.Values[i] = inUnit(value, col.Column)
	}
	t.folder.derive(base, row.Values)
	return row
}

func (t *Trace) newRow(of *table, r *request) Row {
	return Row{Table: of.definition, Request: r.id, Spans: len(r.members), Values: make([]Value, len(of.columns))}
}

func (t *Trace) idValue(col *column, r *request) Value {
	if col.Name == definition.ColumnTraceID {
		return hexValue(t.id[:])
	}
	return hexValue(r.id[:])
}

func (t *Trace) valueOf(col *column, gather gathering, c *cell, r *request) Value {
	switch {
	case !c.present && col.Take == definition.TakeCount:
		return Value{}
	case !c.present:
		return null
	case col.Since != nil:
		return blockValue(c, col.Take)
	case col.NestedOnce:
		return t.sumOfOutermost(c.all, r)
	case gather == gatherAll:
		return c.sumOfDoubles()
	case gather == gatherSum:
		return c.sum.value()
	}
	return c.chosen.value
}
