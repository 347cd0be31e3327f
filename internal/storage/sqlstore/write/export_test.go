package write

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/index"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// NewWriter returns a writer whose goroutine does not run.
func NewWriter(db *sqldb.DB, folder *fold.Folder, options storage.WriterOptions) *Writer {
	return newWriter(db, folder, new(index.Recent), options)
}

func (w *Writer) Recent() *index.Recent { return w.recent }

func (w *Writer) Session() *schema.Session { return w.committer.session }

func (w *Writer) CacheBytes() int { return w.committer.cache.Bytes() }

// WriteTogether has all calls wait, and only then starts the goroutine.
func (w *Writer) WriteTogether(ctx context.Context, all ...ptrace.Traces) (results []error) {
	w.calls = make(chan *call, len(all))
	var calls []*call
	for _, traces := range all {
		c := newCall(w.encoder.Traces(ctx, traces))
		calls = append(calls, c)
		w.calls <- c
	}
	go w.run()
	for _, c := range calls {
		results = append(results, <-c.done)
	}
	return results
}

// AttemptOnce commits on the caller's goroutine, with no second try.
func (w *Writer) AttemptOnce(ctx context.Context, traces ptrace.Traces) error {
	c := newCall(w.encoder.Traces(ctx, traces))
	defer c.addTermsTo(w.recent)
	return w.committer.attempt(ctx, []*call{c})
}

// StartMinute gives a new budget, for a minute that lasts however slow the test is.
func (w *Writer) StartMinute(spans, bytes int) {
	budget := &w.committer.budget
	budget.maxSpansAMinute, budget.maxBytes = spans, bytes
	budget.minute, budget.spent = time.Now().Add(time.Hour), map[int64]int{}
}
