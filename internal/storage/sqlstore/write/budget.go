package write

import (
	"time"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
)

// refoldBudget limits the work of folding large traces again, since all calls wait for it.
// A trace that is past its budget is folded in parts: only from the spans that came since.
type refoldBudget struct {
	// maxSpans and maxBytes bound one folding, and maxSpansAMinute all those of one trace.
	maxSpans, maxBytes, maxSpansAMinute int

	// spent counts the spans folded again since the minute began, by trace key.
	minute time.Time
	spent  map[int64]int
}

func newRefoldBudget() refoldBudget {
	return refoldBudget{maxSpans: 250_000, maxBytes: 64 << 20, maxSpansAMinute: 500_000}
}

// spend reports whether the trace may be folded again, and if so counts that it is. A small trace always may.
func (b *refoldBudget) spend(trace readback.Trace) bool {
	if trace.Spans <= readback.PageSpans {
		return true
	}
	if time.Since(b.minute) >= time.Minute {
		b.minute = time.Now()
		b.spent = map[int64]int{}
	}
	if trace.Spans > b.maxSpans || b.spent[trace.Key]+trace.Spans > b.maxSpansAMinute {
		return false
	}
	b.spent[trace.Key] += trace.Spans
	return true
}

// exhaust keeps a large trace that could not be folded from another try in this minute. It follows spend.
func (b *refoldBudget) exhaust(trace readback.Trace) {
	if trace.Spans > readback.PageSpans {
		b.spent[trace.Key] = b.maxSpansAMinute
	}
}
