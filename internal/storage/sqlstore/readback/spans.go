// Package readback reads stored spans and log records back into pdata, and folds them again.
package readback

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/packing"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// TraceText is a trace id as it is stored: in hex, also when it is zero.
func TraceText(id pcommon.TraceID) string { return hex.EncodeToString(id[:]) }

// SpanKey is a span id as it is stored: its eight bytes as a big-endian integer.
func SpanKey(id pcommon.SpanID) int64 { return int64(binary.BigEndian.Uint64(id[:])) }

// SpanID is the inverse of SpanKey.
func SpanID(key int64) (id pcommon.SpanID) {
	binary.BigEndian.PutUint64(id[:], uint64(key))
	return id
}

// Raw makes a field a target for Scan that takes the driver's bytes without a copy. They are valid until the next row.
func Raw(field *[]byte) *sql.RawBytes { return (*sql.RawBytes)(field) }

// scan is rows.Scan. A value that does not fit its target is damaged data, but a lost connection is not.
func scan(rows *sql.Rows, targets ...any) error {
	err := rows.Scan(targets...)
	if err != nil {
		return cmp.Or(rows.Err(), fmt.Errorf("%w: %w", record.ErrDamaged, err))
	}
	return nil
}

// Spans collects rows of spans. Call Scan and Add for each row, then ReadOrigins, and then Trace for each trace.
type Spans struct {
	origins
	traces map[pcommon.TraceID]*traceSpans

	// targets point into the fields below, which hold the row that was scanned last.
	targets    []any
	row        record.StoredSpan
	origin     record.Origin
	id, parent int64
	// expanded holds the row's own attributes as JSON.
	expanded []byte
}

// traceSpans has one trace's spans by origin. order lists the origins as they came.
type traceSpans struct {
	order    []record.Origin
	byOrigin map[record.Origin]ptrace.SpanSlice
}

// NewSpans is for rows with the columns of select_spans from resource_id on. leading are the targets of any before those.
func NewSpans(leading ...any) *Spans {
	s := &Spans{origins: newOrigins(), traces: map[pcommon.TraceID]*traceSpans{}}
	row := &s.row
	s.targets = slices.Concat(leading, []any{
		&s.origin.Resource, &s.origin.Scope, &s.id, &s.parent, Raw(&row.Name), &row.Kind, &row.Start, &row.Duration, &row.Status,
		Raw(&row.StatusMessage), &row.Flags, Raw(&row.TraceState),
		Raw(&row.Attributes.Own), Raw(&row.Attributes.Common), Raw(&row.Attributes.Stack), Raw(&row.Events), Raw(&row.Links), Raw(&row.Exact),
	})
	return s
}

// Scan reads the current row, and returns its size.
func (s *Spans) Scan(rows *sql.Rows) (bytes int, err error) {
	err = scan(rows, s.targets...)
	return s.row.Size(), err
}

// Add decodes the row that was scanned last as a span of that trace.
func (s *Spans) Add(id pcommon.TraceID) error {
	trace := s.traces[id]
	if trace == nil {
		trace = &traceSpans{byOrigin: map[record.Origin]ptrace.SpanSlice{}}
		s.traces[id] = trace
	}
	spans, known := trace.byOrigin[s.origin]
	if !known {
		spans = ptrace.NewSpanSlice()
		trace.byOrigin[s.origin] = spans
		trace.order = append(trace.order, s.origin)
		s.want(s.origin)
	}
	s.row.TraceID = id
	s.row.ID = SpanID(s.id)
	s.row.ParentID = SpanID(s.parent)
	s.expanded = packing.Expand(s.expanded[:0], s.row.Attributes.Own, s.row.ParentID)
	row := s.row
	row.Attributes.Own = s.expanded
	if err := s.decoder.Span(&row, spans.AppendEmpty()); err != nil {
		return fmt.Errorf("trace %s: %w", TraceText(id), err)
	}
	return nil
}

// Trace takes out the spans of one trace.
func (s *Spans) Trace(id pcommon.TraceID) ptrace.Traces {
	traces := ptrace.NewTraces()
	trace := s.traces[id]
	if trace == nil {
		return traces
	}
	byResource := map[int64]ptrace.ResourceSpans{}
	for _, origin := range trace.order {
		rs, known := byResource[origin.Resource]
		if !known {
			rs = traces.ResourceSpans().AppendEmpty()
			byResource[origin.Resource] = rs
			s.resources[origin.Resource].CopyTo(rs)
		}
		ss := rs.ScopeSpans().AppendEmpty()
		s.scopes[origin.Scope].CopyTo(ss)
		trace.byOrigin[origin].MoveAndAppendTo(ss.Spans())
	}
	return traces
}

// Traces returns the spans of each of some different traces, with three statements for all.
func Traces(ctx context.Context, s *sqldb.Session, ids []pcommon.TraceID) ([]ptrace.Traces, error) {
	return readSpans(ctx, s, ids, func(each sqldb.RowFunc) error { return s.RunMany(ctx, "select_spans", traceParams(ids), each) })
}

func traceParams(ids []pcommon.TraceID) []sqldb.Params {
	params := make([]sqldb.Params, len(ids))
	for i, id := range ids {
		params[i] = sqldb.Params{TraceText(id)}
	}
	return params
}

// readSpans decodes the rows that query selects, which have the columns of select_spans, by trace.
func readSpans(ctx context.Context, s *sqldb.Session, ids []pcommon.TraceID, query func(sqldb.RowFunc) error) ([]ptrace.Traces, error) {
	byText := make(map[string]pcommon.TraceID, len(ids))
	for _, id := range ids {
		byText[TraceText(id)] = id
	}
	var hexID sql.RawBytes
	spans := NewSpans(&hexID)
	err := query(func(rows *sql.Rows) error {
		if _, err := spans.Scan(rows); err != nil {
			return err
		}
		return spans.Add(byText[string(hexID)])
	})
	if err != nil {
		return nil, err
	}
	if err := spans.ReadOrigins(ctx, s); err != nil {
		return nil, err
	}
	traces := make([]ptrace.Traces, len(ids))
	for i, id := range ids {
		traces[i] = spans.Trace(id)
	}
	return traces, nil
}
