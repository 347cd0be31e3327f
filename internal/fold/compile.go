package fold

import (
	"slices"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold/expr"
)

// A slot is one kind of hit.
type slot struct {
	// cell is where a request gathers these hits, or noCell for a detail row's.
	cell   int
	gather gathering
}

const noCell = -1

// A probe looks at an occurrence and, if it matches, records a hit in its slot.
type probe struct {
	slot       int
	role       role
	conditions []*expr.Condition
	// table and column are for reports; column also says which value is recorded.
	table  *definition.Table
	column *definition.Column
	value  *expr.Value
	record recording
	// verdict is the condition whose outcome recordVerdict records.
	verdict *expr.Condition
	// propertyKeys are the resource attributes that a property may be in.
	propertyKeys []string
	// secret is set if the column is anonymized.
	secret *secret
}

// recording is what a probe's hits hold.
type recording uint8

const (
	recordMatch recording = iota // only that there was an occurrence
	recordValue
	recordTrue
	recordVerdict
	recordCalls
	recordOwnTime
	recordEventTime
	recordProperty
	recordBlockStart
	recordBlockEnd
)

type pool struct {
	base    table
	details []table
	// admitting are the cells of which one must have a hit for a request to be
	// in the pool. None means every request.
	admitting []int
	// detailBlockSlots are those of the blocks in detail tables.
	detailBlockSlots []int
}

type table struct {
	definition *definition.Table
	columns    []column
	// derived lists the columns that are computed from others, each after those.
	derived []int
	// rowSlots are the slots whose hits make an occurrence a row of a detail table.
	rowSlots []int
}

type compiler struct {
	folder   *Folder
	language *expr.Compiler

	rootProbes, spanProbes, eventProbes []*probe
}

func (c *compiler) addSlot(gather gathering) int {
	f := c.folder
	added := slot{cell: noCell, gather: gather}
	if gather != gatherNothing {
		added.cell = f.cells
		f.cells++
	}
	f.slots = append(f.slots, added)
	return len(f.slots) - 1
}

func (c *compiler) addStandardSlots() {
	for range standardSlots {
		c.addSlot(gatherFirst)
	}
}

func (c *compiler) addPool(source *definition.Pool) {
	compiled := &pool{}
	var selecting []int
	for _, t := range source.Tables() {
		added := c.addTable(t)
		if t.Detail {
			compiled.details = append(compiled.details, added)
			selecting = append(selecting, added.rowSlots...)
		} else {
			compiled.base = added
		}
		for _, col := range added.columns {
			if t.Detail && col.Since != nil {
				compiled.detailBlockSlots = append(compiled.detailBlockSlots, col.slot)
			} else if !t.Detail && col.Admits() {
				selecting = append(selecting, col.slot)
			}
		}
	}
	if source.When.IsSet() {
		when := &probe{slot: c.addSlot(gatherPresence), table: source.Base}
		c.addProbe(when, definition.Selector{From: definition.FromRoot, When: source.When})
		selecting = []int{when.slot}
	}
	for _, slot := range selecting {
		compiled.admitting = append(compiled.admitting, c.folder.slots[slot].cell)
	}
	if c.folder.baseRowsOnly {
		compiled.details = nil
	}
	c.folder.pools = append(c.folder.pools, compiled)
}

func (c *compiler) addTable(source *definition.Table) table {
	t := table{definition: source}
	if source.Rows != nil {
		rows := &probe{slot: c.addSlot(gatherPresence), table: source}
		c.addProbe(rows, *source.Rows)
		t.rowSlots = []int{rows.slot}
	}
	for _, col := range source.Columns {
		compiled := newColumn(source, col)
		switch {
		case col.Property != "":
			compiled.slot = c.addSlot(gatherFirst)
			p := &probe{slot: compiled.slot, table: source, column: col, record: recordProperty, propertyKeys: propertyKeys(col.Property)}
			root := definition.Selector{From: definition.FromRoot}
			if col.Anonymized {
				c.addSecret(p, root)
			}
			c.addProbe(p, root)
		case col.Selects():
			compiled.slot = c.addSlot(compiled.gathering(source))
			c.addColumnProbes(compiled.slot, source, col)
			if source.Detail && source.Rows == nil {
				t.rowSlots = append(t.rowSlots, compiled.slot)
			}
		}
		compiled.cell = max(0, c.folder.slots[compiled.slot].cell) // one with no cell never reads it
		t.columns = append(t.columns, compiled)
	}
	for i := range t.columns {
		t.orderDerived(i)
	}
	return t
}

func (t *table) orderDerived(i int) {
	col := &t.columns[i]
	if col.source != fromOthers || slices.Contains(t.derived, i) {
		return
	}
	for _, input := range col.inputs {
		t.orderDerived(input)
		col.ofHash = col.ofHash || t.columns[input].Anonymized || t.columns[input].ofHash
	}
	t.derived = append(t.derived, i)
}

func (c *compiler) addColumnProbes(slot int, source *definition.Table, col *definition.Column) {
	p := &probe{slot: slot, table: source, column: col, record: recordingOf(col)}
	if col.Value.IsSet() {
		p.value = c.language.Value(col)
	}
	if source.Rows != nil && source.Rows.When.IsSet() {
		p.conditions = append(p.conditions, c.language.Condition(*source.Rows))
	}
	if col.Anonymized {
		c.addSecret(p, col.Selector)
	}
	if source.Detail && c.folder.baseRowsOnly {
		if source.Rows != nil {
			// Compiled only to report their faults.
			c.language.Condition(col.Selector)
			if col.Since != nil {
				c.language.Condition(*col.Since)
			}
			return
		}
		if p.record == recordValue && !col.Anonymized {
			p.record = recordMatch // the pool may depend on a match
		}
	}
	if col.Since != nil {
		c.addProbe(&probe{slot: p.slot, table: source, column: col, record: recordBlockStart}, *col.Since)
	}
	selector := col.Selector
	if p.record == recordVerdict {
		p.verdict, selector.When = c.language.Condition(selector), definition.Expression{}
	}
	c.addProbe(p, selector)
}

func recordingOf(col *definition.Column) recording {
	switch {
	case col.Since != nil:
		return recordBlockEnd
	case col.Take == definition.TakeCount:
		return recordCalls
	case col.HasValue():
		return recordValue
	case col.Take == definition.TakeAll && col.Selector.When.IsSet():
		return recordVerdict // with no value, the question is whether the condition holds for all
	case col.Take == definition.TakeAny || col.Take == definition.TakeAll:
		return recordTrue
	case col.Type == definition.TypeDuration:
		return recordOwnTime
	}
	return recordEventTime
}

func (c *compiler) addProbe(p *probe, selector definition.Selector) {
	if when := c.language.Condition(selector); when != nil {
		p.conditions = append(p.conditions, when)
	}
	f := c.folder
	switch {
	case selector.Event.IsSet():
		f.namedEventProbes[selector.Event] = append(f.namedEventProbes[selector.Event], p)
	case selector.From == definition.FromRoot:
		p.role = asRoot
		c.rootProbes = append(c.rootProbes, p)
	case selector.From == definition.FromCalls:
		p.role = asCall
		f.ofCalls = append(f.ofCalls, p)
	case selector.From == definition.FromErrors:
		f.ofErrors = append(f.ofErrors, p)
	case selector.From == definition.FromEvents:
		c.eventProbes = append(c.eventProbes, p)
	default:
		c.spanProbes = append(c.spanProbes, p)
	}
}
