package packing

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// shapeTrial is the number of spans that a shape must have had before it is stored, so that names without bound make none.
	shapeTrial = 8
	// maxShapes bounds those that are remembered from commit to commit.
	maxShapes = 50_000
	// maxShapeText keeps what is remembered small.
	maxShapeText = 256
)

// Shapes learns which shapes of spans repeat, and writes each once. The zero value is ready. Since it
// relies on what it wrote, it must be replaced after a rollback, and within the lease of a shared record.
type Shapes struct {
	seen map[record.SpanShape]*seenShape
	due  []dueShape
}

type seenShape struct {
	spans int
	// id is boxed once for all spans, and nil during the trial.
	id any
}

type dueShape struct {
	id int64
	record.SpanShape
}

// IDOf returns the id of a span's shape as a parameter, or nil if the span must be stored whole. Call Write in the same transaction.
func (s *Shapes) IDOf(span *record.Span) any {
	hasMore := span.StatusMessage != "" || span.Events != "" || span.Links != "" || span.Exact != nil
	if hasMore || len(span.Name)+len(span.TraceState) > maxShapeText {
		return nil
	}
	shape := span.Shape()
	seen := s.seen[shape]
	if seen == nil {
		if s.seen == nil || len(s.seen) >= maxShapes {
			s.seen = map[record.SpanShape]*seenShape{}
		}
		seen = &seenShape{}
		s.seen[shape.Clone()] = seen
	}
	seen.spans++
	if seen.spans == shapeTrial {
		seen.id = shape.ID()
		s.due = append(s.due, dueShape{id: shape.ID(), SpanShape: shape})
	}
	return seen.id
}

// Write stores the shapes that are new since it was last called.
func (s *Shapes) Write(ctx context.Context, session *sqldb.Session) error {
	// By id, so that all writers take their locks in the same order.
	slices.SortFunc(s.due, func(a, b dueShape) int { return cmp.Compare(a.id, b.id) })
	var params []sqldb.Params
	for _, shape := range slices.Compact(s.due) {
		params = append(params, sqldb.Params{
			shape.id, time.Now().Unix(), shape.Resource, shape.Scope, sqldb.NullIfZero(shape.Common), sqldb.NullIfZero(shape.Stack),
			shape.Name, shape.Kind, shape.Status, shape.Flags, sqldb.NullIfZero(shape.TraceState),
		})
	}
	s.due = nil
	return session.RunMany(ctx, "insert_span_shapes", params, nil)
}
