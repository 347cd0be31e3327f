package fold

import (
	"cmp"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
)

// A block is the time between two occurrences.
type block struct {
	start, end *hit
}

func (b block) duration() Value { return Value{Int: b.end.at - b.start.at} }

func byDuration(a, b block) int { return cmp.Compare(a.duration().Int, b.duration().Int) }

// pairBlocks lets each end close the latest open start, and returns the closed
// blocks in the order of their starts.
func pairBlocks(marks []hit) []block {
	var blocks []block
	var open []int
	for i := range marks {
		if mark := &marks[i]; mark.value.Int == blockStart {
			open = append(open, len(blocks))
			blocks = append(blocks, block{start: mark})
		} else if len(open) > 0 {
			blocks[open[len(open)-1]].end = mark
			open = open[:len(open)-1]
		}
	}
	closed := blocks[:0]
	for _, b := range blocks {
		if b.end != nil {
			closed = append(closed, b)
		}
	}
	return closed
}

func blockValue(c *cell, take definition.Take) Value {
	blocks := pairBlocks(c.inOrder())
	switch {
	case take == definition.TakeCount:
		return Value{Int: int64(len(blocks))}
	case len(blocks) == 0:
		return null
	case take == definition.TakeFirst:
		return blocks[0].duration()
	case take == definition.TakeLast:
		return blocks[len(blocks)-1].duration()
	case take == definition.TakeMin:
		return slices.MinFunc(blocks, byDuration).duration()
	case take == definition.TakeMax:
		return slices.MaxFunc(blocks, byDuration).duration()
	}
	var sum wideSum
	var outer block
	for _, b := range blocks {
		if outer.end == nil || compareHits(b.start, outer.end) > 0 {
			sum.add(b.duration())
			outer = b
		}
	}
	return sum.value()
}

// sumOfOutermost adds the spans that are not below another of them. It goes by
// parents and not by time, since spans that merely run side by side all count.
func (t *Trace) sumOfOutermost(hits []hit, r *request) Value {
	// covered says of a span whether it or one above it is among the hits.
	covered := make(map[pcommon.SpanID]bool, 2*len(hits))
	for _, h := range hits {
		covered[h.span] = true
	}
	var sum wideSum
	var path []pcommon.SpanID
	for _, h := range hits {
		nested := false
		path = path[:0]
		for id := h.span; id != r.id; {
			i, present := t.find(id)
			// Only members count, since no other span's arrival revises the row.
			// Parents that form a cycle would go on for ever.
			if !present || t.nodes[i].request != r || len(path) > len(r.members) {
				break
			}
			id = t.nodes[i].parent
			if known, ok := covered[id]; ok {
				nested = known
				break
			}
			path = append(path, id)
		}
		for _, id := range path {
			covered[id] = nested
		}
		if !nested {
			sum.add(h.value)
		}
	}
	return sum.value()
}
