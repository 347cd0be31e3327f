package write

import (
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/terms"
)

// call is what one caller waits to have committed. The caller's goroutine turns the
// records into parameters, so that the committing goroutine has only SQL to do.
type call struct {
	batch *record.Batch

	spans []pendingSpan
	// logErrors are the entries of the list of errors that come from logs.
	logs, logErrors, points []sqldb.Params

	// probe asks for a transaction of its own that is rolled back.
	probe bool
	// rejected are records to keep.
	rejected []storage.RejectedRecord
	// resent is the id of the rejected record that this call stores, or 0.
	resent int64

	done chan error
}

// pendingSpan is a span with its parameters.
type pendingSpan struct {
	*record.Span
	key    int64
	params spanParams
	errors []sqldb.Params
	terms  []terms.Term
	// storedIn is the key of the trace once the span is committed. It stays 0 for a repeat.
	storedIn int64
}

func newCall(batch *record.Batch) *call {
	c := &call{
		batch:  batch,
		spans:  make([]pendingSpan, len(batch.Spans)),
		logs:   make([]sqldb.Params, len(batch.Logs)),
		points: make([]sqldb.Params, len(batch.Points)),
		done:   make(chan error, 1),
	}
	var arrived any = batch.Arrived.Unix() // boxed once for all records
	for i, own := range index.TermsOf(batch.Spans) {
		c.spans[i] = newPendingSpan(&batch.Spans[i], arrived)
		c.spans[i].terms = own
	}
	for i := range batch.Logs {
		log := &batch.Logs[i]
		c.logs[i] = logParams(log, arrived)
		if log.Error != nil {
			c.logErrors = append(c.logErrors, errorParams(&log.Error.Error, arrived))
		}
	}
	for i := range batch.Points {
		c.points[i] = pointParams(&batch.Points[i], arrived)
	}
	return c
}

// addTermsTo hands on the terms of the spans that the call has stored.
func (c *call) addTermsTo(recent *index.Recent) {
	for i := range c.spans {
		if span := &c.spans[i]; span.storedIn != 0 {
			recent.Add(span.storedIn, span.Span, span.terms)
		}
	}
}

func (c *call) size() int { return len(c.spans) + len(c.logs) + len(c.points) + len(c.rejected) }
