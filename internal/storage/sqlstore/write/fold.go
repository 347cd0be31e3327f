package write

import (
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
)

// foldUpdate takes the remaining repeats out of the update, and returns the rows to write.
func (c *committer) foldUpdate(trace *traceUpdate) fold.Changes {
	switch trace.state {
	case stateNoRows:
		return fold.Changes{}
	case stateCached:
		return c.foldCached(trace)
	case stateReadBack:
		return c.foldReadBack(trace)
	case statePartial:
		return c.foldPartial(trace)
	default:
		return c.foldAlone(trace)
	}
}

// foldAlone folds the update as if the trace had nothing else.
func (c *committer) foldAlone(trace *traceUpdate) fold.Changes {
	return c.foldInto(c.folder.NewTrace(trace.id), trace)
}

func (c *committer) foldCached(trace *traceUpdate) fold.Changes {
	changes := c.foldInto(trace.earlier, trace)
	if !changes.Restart {
		return changes
	}
	// Writing all rows anew costs as much as reading the trace back, so it comes out of the same budget.
	allowed := c.budget.spend(trace.stored)
	if allowed {
		return changes
	}
	trace.state = statePartial
	return c.foldAlone(trace)
}

// foldPartial never restarts, which would delete the rows of the spans that are not in memory.
func (c *committer) foldPartial(trace *traceUpdate) fold.Changes {
	if trace.earlier != nil {
		changes := c.foldInto(trace.earlier, trace)
		if !changes.Restart {
			return changes
		}
	}
	return c.foldAlone(trace)
}

// foldReadBack returns all rows of the trace.
func (c *committer) foldReadBack(trace *traceUpdate) fold.Changes {
	if trace.stored.Spans > readback.PageSpans {
		changes := c.foldInto(trace.earlier, trace)
		changes.Restart = true // the stored rows of a large trace may have been folded in parts
		return changes
	}
	// Folding in two steps shows whether the stored rows still stand. If they do, none has to be deleted.
	before := trace.earlier.Changes()
	changes := c.foldInto(trace.earlier, trace)
	changes.Errors = withEarlierErrors(changes.Errors, before.Errors)
	if !changes.Restart {
		changes.Rows = withEarlierRows(changes.Rows, before.Rows)
	}
	return changes
}

// foldInto adds the update to folded, caches the result, and takes the spans that folded had already out of the update.
func (c *committer) foldInto(folded *fold.Trace, trace *traceUpdate) fold.Changes {
	trace.spans = slices.DeleteFunc(trace.spans, func(span *pendingSpan) bool {
		isNew := folded.Add(span.Facts)
		if !isNew && folded.Contradicts(span.Facts) {
			trace.conflicts++
		}
		return !isNew
	})
	for _, reported := range trace.errors {
		folded.AddError(reported)
	}
	changes := folded.Changes()
	folded.Key = trace.stored.Key
	folded.ErrorVersion = trace.errorVersion()
	c.cache.Put(folded, time.Now())
	return changes
}

// withEarlierRows adds the earlier rows that no later one replaces. Only base rows are ever replaced.
func withEarlierRows(later, earlier []fold.Row) []fold.Row {
	type rowKey struct {
		table   *definition.Table
		request pcommon.SpanID
	}
	replaced := map[rowKey]bool{}
	for _, row := range later {
		replaced[rowKey{table: row.Table, request: row.Request}] = !row.Table.Detail
	}
	for _, row := range earlier {
		if !replaced[rowKey{table: row.Table, request: row.Request}] {
			later = append(later, row)
		}
	}
	return later
}

// withEarlierErrors adds the earlier changes that no later one replaces.
func withEarlierErrors(later, earlier []fold.ErrorChange) []fold.ErrorChange {
	replaced := map[model.ErrorKey]bool{}
	for _, change := range later {
		replaced[change.Key] = true
	}
	return append(later, slices.DeleteFunc(earlier, func(change fold.ErrorChange) bool { return replaced[change.Key] })...)
}
