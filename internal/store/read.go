package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// errDamaged marks stored data that this package cannot have written.
var errDamaged = errors.New("damaged data")

// origin is the ids of a span's resource and scope.
type origin struct{ resource, scope int64 }

// storedSpan is a row of select_spans. Its bytes are valid until the next row.
type storedSpan struct {
	origin
	id, parent, start, duration       int64
	kind, status                      int32
	flags                             uint32
	name, message, state              sql.RawBytes
	attributes, stacks, events, links sql.RawBytes
	common, exact                     sql.RawBytes
}

// traceReading gathers one trace's spans by origin, in the order of first sight.
type traceReading struct {
	id      pcommon.TraceID
	origins []origin
	spans   map[origin]ptrace.SpanSlice
}

func newTraceReading(id pcommon.TraceID) *traceReading {
	return &traceReading{id: id, spans: map[origin]ptrace.SpanSlice{}}
}

// spanReading decodes rows of spans, and then the resources and scopes that they name.
type spanReading struct {
	decoder decoder
	row     storedSpan
	// targets are what a row is scanned into.
	targets   []any
	resources map[int64]ptrace.ResourceSpans
	scopes    map[int64]ptrace.ScopeSpans
}

// newSpanReading takes the targets of the columns that come before a storedSpan's.
func newSpanReading(leading ...any) *spanReading {
	r := &spanReading{resources: map[int64]ptrace.ResourceSpans{}, scopes: map[int64]ptrace.ScopeSpans{}}
	row := &r.row
	r.targets = slices.Concat(leading, []any{
		&row.resource, &row.scope, &row.id, &row.parent, &row.name, &row.kind, &row.start, &row.duration, &row.status,
		&row.message, &row.flags, &row.state, &row.attributes, &row.common, &row.stacks, &row.events, &row.links, &row.exact,
	})
	return r
}

// addTo adds the span that was scanned last to a trace.
func (r *spanReading) addTo(trace *traceReading) error {
	from := r.row.origin
	if _, ok := trace.spans[from]; !ok {
		trace.spans[from], trace.origins = ptrace.NewSpanSlice(), append(trace.origins, from)
		r.resources[from.resource], r.scopes[from.scope] = ptrace.NewResourceSpans(), ptrace.NewScopeSpans()
	}
	if r.decoder.span(&r.row, trace.id, trace.spans[from].AppendEmpty()); r.decoder.err != nil {
		return fmt.Errorf("trace %s: %w: %w", traceText(trace.id), errDamaged, r.decoder.err)
	}
	return nil
}

// readOrigins fills in the resources and scopes of the spans that were added.
func (r *spanReading) readOrigins(ctx context.Context, s *session) error {
	err := readShared(ctx, s, selectResources, r.resources, r.decoder.readResource)
	if err == nil {
		err = readShared(ctx, s, selectScopes, r.scopes, r.decoder.readScope)
	}
	if err == nil && r.decoder.err != nil {
		err = fmt.Errorf("a resource or scope: %w: %w", errDamaged, r.decoder.err)
	}
	return err
}

// readTraces returns the spans of each of some different traces, with three statements for all.
func (s *session) readTraces(ctx context.Context, ids []pcommon.TraceID) ([]ptrace.Traces, error) {
	keys := make([]record, len(ids))
	for i, id := range ids {
		keys[i] = record{traceText(id)}
	}
	return s.readSpans(ctx, ids, func(each func(*sql.Rows) error) error { return s.runMany(ctx, selectSpans, keys, each) })
}

// readSpans decodes the rows that run selects, which have the columns of select_spans, by trace.
func (s *session) readSpans(ctx context.Context, ids []pcommon.TraceID, run func(each func(*sql.Rows) error) error) ([]ptrace.Traces, error) {
	readings := make(map[string]*traceReading, len(ids))
	for _, id := range ids {
		readings[traceText(id)] = newTraceReading(id)
	}
	var hexID sql.RawBytes
	reading := newSpanReading(&hexID)
	err := run(func(rows *sql.Rows) error {
		if err := rows.Scan(reading.targets...); err != nil {
			return cmp.Or(rows.Err(), fmt.Errorf("a span: %w: %w", errDamaged, err))
		}
		return reading.addTo(readings[string(hexID)])
	})
	if err == nil {
		err = reading.readOrigins(ctx, s)
	}
	if err != nil {
		return nil, err
	}
	traces := make([]ptrace.Traces, len(ids))
	for i, id := range ids {
		traces[i] = reading.assemble(readings[traceText(id)])
	}
	return traces, nil
}

func (r *spanReading) assemble(t *traceReading) ptrace.Traces {
	traces := ptrace.NewTraces()
	own := map[int64]ptrace.ResourceSpans{}
	for _, from := range t.origins {
		rs, ok := own[from.resource]
		if !ok {
			rs = traces.ResourceSpans().AppendEmpty()
			own[from.resource] = rs
			r.resources[from.resource].CopyTo(rs)
		}
		ss := rs.ScopeSpans().AppendEmpty()
		r.scopes[from.scope].CopyTo(ss)
		t.spans[from].MoveAndAppendTo(ss.Spans())
	}
	return traces
}

// readShared has read fill in each of the items, which are by id.
func readShared[T any](ctx context.Context, s *session, name statement, items map[int64]T, read func(*sql.Rows, map[int64]T) error) error {
	var ids []record
	for id := range items {
		ids = append(ids, record{id})
	}
	missing := len(ids)
	err := s.runMany(ctx, name, ids, func(rows *sql.Rows) error {
		missing--
		return read(rows, items)
	})
	if err == nil && missing > 0 {
		return fmt.Errorf("%w: a span's resource or scope is missing", errDamaged)
	}
	return err
}

func (d *decoder) readResource(rows *sql.Rows, resources map[int64]ptrace.ResourceSpans) error {
	var id int64
	var attributes, schemaURL, exact []byte
	if err := rows.Scan(&id, &attributes, &schemaURL, &exact); err != nil {
		return err
	}
	dest := resources[id]
	if rs, ok := decodeExact(exact); ok {
		rs.MoveTo(dest)
		return nil
	}
	dest.SetSchemaUrl(string(schemaURL))
	d.attributes(dest.Resource().Attributes(), attributes)
	return nil
}

func (d *decoder) readScope(rows *sql.Rows, scopes map[int64]ptrace.ScopeSpans) error {
	var id int64
	var name, version, attributes, schemaURL, exact []byte
	if err := rows.Scan(&id, &name, &version, &attributes, &schemaURL, &exact); err != nil {
		return err
	}
	dest := scopes[id]
	if ss, ok := decodeExactScope(exact); ok {
		ss.MoveTo(dest)
		return nil
	}
	dest.SetSchemaUrl(string(schemaURL))
	dest.Scope().SetName(string(name))
	dest.Scope().SetVersion(string(version))
	d.attributes(dest.Scope().Attributes(), attributes)
	return nil
}
