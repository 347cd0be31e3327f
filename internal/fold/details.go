package fold

import (
	"encoding/hex"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// appendDetailRows adds a pool's rows for the members that have not given theirs yet.
func (m *rowMaker) appendDetailRows(rows []Row, poolIndex int) []Row {
	t, r := m.trace, m.request
	details := t.folder.pools[poolIndex].details
	if len(details) == 0 {
		return rows
	}
	if r.detailed == nil {
		r.detailed = make([]int32, len(t.folder.pools))
	}
	d := detailer{rowMaker: *m}
	for _, member := range r.members[r.detailed[poolIndex]:] {
		var h hit
		for hits := t.hitsOf(member); hits.next(&h); {
			if len(d.occurrence) > 0 && d.occurrence[0].occurrence != h.occurrence {
				rows = d.flush(rows, details)
			}
			d.occurrence = append(d.occurrence, h)
		}
		rows = d.flush(rows, details)
	}
	r.detailed[poolIndex] = int32(len(r.members))
	return rows
}

// detailer makes the detail rows of one request.
type detailer struct {
	rowMaker
	// occurrence has the hits of the span or event at hand.
	occurrence []hit
	// blocks has, for each block column's slot, the closed blocks by their ends.
	blocks map[int]map[occurrenceID]block
}

type occurrenceID struct {
	span       pcommon.SpanID
	occurrence int
}

func (d *detailer) flush(rows []Row, details []table) []Row {
	for i := range details {
		for _, slot := range details[i].rowSlots {
			if at, ok := d.startOf(&details[i], slot); ok {
				rows = d.appendDetailRow(rows, &details[i], at)
				break
			}
		}
	}
	d.occurrence = d.occurrence[:0]
	return rows
}

// startOf reports whether the occurrence has a hit in the slot that makes it a row, and since when.
func (d *detailer) startOf(of *table, slot int) (int64, bool) {
	h := d.hitIn(slot)
	if h == nil {
		return 0, false
	}
	if !slices.ContainsFunc(of.columns, func(col column) bool { return col.slot == slot && col.Since != nil }) {
		return h.at, true
	}
	if b, closed := d.blockEndingHere(slot); closed {
		return b.start.at, true
	}
	return 0, false
}

func (d *detailer) hitIn(slot int) *hit {
	for i := range d.occurrence {
		if d.occurrence[i].slot == slot {
			return &d.occurrence[i]
		}
	}
	return nil
}

func (d *detailer) blockEndingHere(slot int) (block, bool) {
	if d.blocks[slot] == nil {
		byEnd := map[occurrenceID]block{}
		for _, b := range pairBlocks(d.cells[d.trace.folder.slots[slot].cell].inOrder()) {
			byEnd[occurrenceID{b.end.span, b.end.occurrence}] = b
		}
		if d.blocks == nil {
			d.blocks = map[int]map[occurrenceID]block{}
		}
		d.blocks[slot] = byEnd
	}
	b, ok := d.blocks[slot][occurrenceID{d.occurrence[0].span, d.occurrence[0].occurrence}]
	return b, ok
}

func (d *detailer) appendDetailRow(rows []Row, of *table, start int64) []Row {
	rows, values := d.appendRow(rows, of)
	for i := range of.columns {
		col := &of.columns[i]
		values[i] = d.detailValue(col, start)
		col.toUnit(&values[i])
	}
	d.trace.folder.derive(of, values)
	return rows
}

func (d *detailer) detailValue(col *column, start int64) Value {
	switch col.source {
	case fromSpanID:
		return Value{Str: hex.EncodeToString(d.occurrence[0].span[:])}
	case fromOccurrence:
		return Value{Int: int64(d.occurrence[0].occurrence)}
	case fromStartTime:
		return Value{Int: start}
	case fromBlocks:
		if b, closed := d.blockEndingHere(col.slot); closed {
			return b.duration()
		}
	case fromOwnHit:
		if h := d.hitIn(col.slot); h != nil {
			return h.value
		}
	default:
		return d.value(col)
	}
	return null
}

// detailRowsMayChange reports whether a late span starts or ends a block of a
// detail table: that can pair the blocks already given out differently.
func (t *Trace) detailRowsMayChange() bool {
	for i, p := range t.folder.pools {
		if len(p.detailBlockSlots) == 0 {
			continue
		}
		for _, r := range t.changed {
			if r.detailed != nil && r.detailed[i] > 0 && t.hasHit(r.members[r.detailed[i]:], p.detailBlockSlots) {
				return true
			}
		}
	}
	return false
}

func (t *Trace) hasHit(members []member, slots []int) bool {
	var h hit
	for _, m := range members {
		for hits := t.hitsOf(m); hits.next(&h); {
			if slices.Contains(slots, h.slot) {
				return true
			}
		}
	}
	return false
}
