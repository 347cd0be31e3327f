package traceview

import (
	"cmp"
	"math"
	"slices"
	"time"
)

const (
	maxWaterfallSpans = 600
	// Of those, so many go to the selected span and what follows it, and to its nearest callers.
	spansFromSelected = 200
	callersOfSelected = 50
	// maxIndent is the deepest level that trace.css indents.
	maxIndent = 14
)

// waterfallRow is a span, or a gap: a run of spans that were left out.
type waterfallRow struct {
	*treeSpan             // of a gap, its first span
	Gap                   int
	Level                 int // from 1, counting only the callers that have a row
	HasCallees            bool
	Selected              bool
	Bar                   extent
	OwnBars, CriticalBars []extent
}

func (r waterfallRow) Indent() int { return min(r.Level-1, maxIndent) }

// waterfall returns the rows of the call tree, and the number of spans that have none.
func (t *callTree) waterfall(selected int) (rows []waterfallRow, leftOut int) {
	shown := t.choose(selected)
	levels := make([]int, len(t.spans)) // for each span, how many of it and its callers have a row
	for i, span := range t.spans {
		if span.parent >= 0 {
			levels[i] = levels[span.parent]
		}
		row := waterfallRow{treeSpan: span, Level: levels[i] + 1}
		switch {
		case shown[i]:
			levels[i]++
			row.Selected, row.Bar = i == selected, t.extent(span.interval)
			row.OwnBars, row.CriticalBars = t.bars(span.ownIntervals), t.bars(span.criticalIntervals)
			rows = append(rows, row)
		case i > 0 && !shown[i-1]:
			rows[len(rows)-1].Gap++
			leftOut++
		default:
			row.Gap = 1
			rows = append(rows, row)
			leftOut++
		}
	}
	for i := range len(rows) - 1 {
		rows[i].HasCallees = rows[i].Gap == 0 && rows[i+1].Level > rows[i].Level
	}
	return rows, leftOut
}

// choose picks the spans that get a row: those around the selected one, then the failed and the longest.
func (t *callTree) choose(selected int) []bool {
	shown, left := make([]bool, len(t.spans)), maxWaterfallSpans
	show := func(i int) {
		if !shown[i] && left > 0 {
			shown[i] = true
			left--
		}
	}
	for i := selected; i < min(selected+spansFromSelected, len(t.spans)); i++ {
		show(i)
	}
	for i, n := t.spans[selected].parent, 0; i >= 0 && n < callersOfSelected; i, n = t.spans[i].parent, n+1 {
		show(i)
	}
	// A span weighs as much as the heaviest below it and comes first among equals, so none is shown without its caller.
	weights, order := make([]time.Duration, len(t.spans)), make([]int, len(t.spans))
	for i, span := range slices.Backward(t.spans) {
		order[i], weights[i] = i, max(weights[i], span.Duration())
		if span.Failed() {
			weights[i] = math.MaxInt64
		}
		if span.parent >= 0 {
			weights[span.parent] = max(weights[span.parent], weights[i])
		}
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(weights[b], weights[a]), a-b) })
	for _, i := range order {
		show(i)
	}
	return shown
}

// bars draws intervals that come in order, and joins those whose gap is too thin to see.
func (t *callTree) bars(intervals []interval) (bars []extent) {
	for _, during := range intervals {
		bar := t.extent(during)
		if last := len(bars) - 1; last >= 0 && bar.X <= bars[last].X+bars[last].Width {
			bars[last].Width = bar.X + bar.Width - bars[last].X
		} else {
			bars = append(bars, bar)
		}
	}
	return bars
}

// stackFrame is a span of the call stack, or a run of callers that were left out.
type stackFrame struct {
	*treeSpan
	Gap int
}

// callStack returns the selected span and its callers, outermost first.
func (t *callTree) callStack(selected int) []stackFrame {
	const outer, inner = 5, 20
	var stack []stackFrame
	for i := selected; i >= 0; i = t.spans[i].parent {
		stack = append(stack, stackFrame{treeSpan: t.spans[i]})
	}
	if gap := len(stack) - outer - inner; gap > 1 {
		stack[inner].Gap = gap
		stack = slices.Delete(stack, inner+1, inner+gap)
	}
	slices.Reverse(stack)
	return stack
}
