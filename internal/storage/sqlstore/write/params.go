package write

// Each function here lists a record's fields in the order of its statement's columns, which is the same in every dialect.

import (
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/packing"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

func orNull[T comparable](value T) any { return sqldb.NullIfZero(value) }

func optional[T any](o record.Optional[T]) any {
	if !o.Valid {
		return nil
	}
	return o.Value
}

func bytesOrNull(bytes []byte) any {
	if bytes == nil {
		return nil
	}
	return bytes
}

// spanParams are those of insert_spans_by_shape. Only the transaction knows the first two: the trace's key and the shape's id.
type spanParams [7]any

func (p *spanParams) byShape(trace, shape any) sqldb.Params {
	p[0], p[1] = trace, shape
	return p[:]
}

// whole returns the parameters of insert_spans.
func (p *spanParams) whole(trace any, s *record.Span) sqldb.Params {
	id, parent, start, duration, attributes := p[2], p[3], p[4], p[5], p[6]
	return sqldb.Params{
		trace, id, parent, s.Resource, s.Scope, orNull(s.Attributes.Common), orNull(s.Attributes.Stack),
		s.Name, s.Kind, start, duration, s.Status, orNull(s.StatusMessage), s.Flags, orNull(s.TraceState),
		attributes, orNull(s.Events), orNull(s.Links), bytesOrNull(s.Exact),
	}
}

func newPendingSpan(s *record.Span, arrived any) pendingSpan {
	pending := pendingSpan{Span: s, key: readback.SpanKey(s.ID)}
	pending.params = spanParams{
		nil, nil, pending.key, orNull(readback.SpanKey(s.ParentID)), s.Start, s.Duration, packing.Abbreviate(s.Attributes.Own, s.ParentID),
	}
	for i := range s.Errors {
		pending.errors = append(pending.errors, errorParams(&s.Errors[i], arrived))
	}
	return pending
}

// logParams are those of insert_logs.
func logParams(l *record.Log, arrived any) sqldb.Params {
	var errorKey any
	if l.Error != nil && l.Error.StoreOnce {
		errorKey = l.Error.Key[:]
	}
	return sqldb.Params{
		fold.TimeText(l.Time), orNull(l.Timestamp), orNull(l.Observed), orNull(l.TraceID.String()), orNull(l.SpanID.String()),
		l.Resource, l.Scope, orNull(l.Attributes.Common), orNull(l.Attributes.Stack), errorKey,
		orNull(l.Severity), l.SeverityNumber, orNull(l.SeverityText), orNull(l.EventName), l.Flags, arrived, optional(l.Body), l.Attributes.Own,
	}
}

// errorParams are those of insert_errors.
func errorParams(e *record.Error, arrived any) sqldb.Params {
	var key any
	if e.Key != (model.ErrorKey{}) {
		key = e.Key[:]
	}
	return sqldb.Params{e.Group, e.Time, e.Resource, orNull(e.TraceID.String()), orNull(e.SpanID.String()), orNull(e.Stack), key, arrived, e.Message}
}

// pointParams are those of insert_points.
func pointParams(p *record.Point, arrived any) sqldb.Params {
	return sqldb.Params{p.Series, p.Time, orNull(p.Start), optional(p.Int), optional(p.Double), optional(p.Count), orNull(p.Data), arrived}
}

// resourceParams are those of insert_resources.
func resourceParams(r *record.Resource, usedAt int64) sqldb.Params {
	return sqldb.Params{r.ID, usedAt, orNull(r.Service), r.Attributes, orNull(r.SchemaURL), bytesOrNull(r.Exact)}
}

// scopeParams are those of insert_scopes.
func scopeParams(s *record.Scope, usedAt int64) sqldb.Params {
	return sqldb.Params{s.ID, usedAt, orNull(s.Name), orNull(s.Version), s.Attributes, orNull(s.SchemaURL), bytesOrNull(s.Exact)}
}

// attributeSetParams are those of insert_attribute_sets.
func attributeSetParams(s *record.AttributeSet, usedAt int64) sqldb.Params {
	return sqldb.Params{s.ID, usedAt, s.JSON}
}

// seriesParams are those of insert_series.
func seriesParams(s *record.Series, usedAt int64) sqldb.Params {
	return sqldb.Params{
		s.ID, usedAt, s.Resource, s.Scope, s.Name, orNull(s.Description), orNull(s.Unit), s.Type,
		orNull(s.Temporality), optional(s.Monotonic), s.Attributes, orNull(s.Metadata),
	}
}

// errorGroupParams are those of insert_error_groups.
func errorGroupParams(g *record.ErrorGroup, usedAt int64) sqldb.Params {
	return sqldb.Params{g.ID, usedAt, g.Service, g.Type, g.Pattern}
}
