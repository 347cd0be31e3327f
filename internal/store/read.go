package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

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
	exact                             sql.RawBytes
}

// readTrace returns a trace's spans as they were given to WriteTraces, by resource and scope.
func (s *session) readTrace(ctx context.Context, id pcommon.TraceID) (ptrace.Traces, error) {
	var d decoder
	var row storedSpan
	var origins []origin
	spans := map[origin]ptrace.SpanSlice{}
	err := s.query(ctx, selectSpans, record{traceText(id)}, func(rows *sql.Rows) error {
		err := rows.Scan(&row.resource, &row.scope, &row.id, &row.parent, &row.name, &row.kind, &row.start, &row.duration,
			&row.status, &row.message, &row.flags, &row.state, &row.attributes, &row.stacks, &row.events, &row.links, &row.exact)
		if err != nil {
			return err
		}
		if _, ok := spans[row.origin]; !ok {
			spans[row.origin], origins = ptrace.NewSpanSlice(), append(origins, row.origin)
		}
		d.span(&row, id, spans[row.origin].AppendEmpty())
		return nil
	})
	traces := ptrace.NewTraces()
	if err != nil {
		return traces, err
	}
	resources := map[int64]ptrace.ResourceSpans{}
	for _, from := range origins {
		rs, ok := resources[from.resource]
		if !ok {
			rs = traces.ResourceSpans().AppendEmpty()
			resources[from.resource] = rs
			if err := s.readResource(ctx, &d, from.resource, rs); err != nil {
				return traces, err
			}
		}
		ss := rs.ScopeSpans().AppendEmpty()
		if err := s.readScope(ctx, &d, from.scope, ss); err != nil {
			return traces, err
		}
		spans[from].MoveAndAppendTo(ss.Spans())
	}
	if d.err != nil {
		return traces, fmt.Errorf("trace %s: %w: %w", traceText(id), errDamaged, d.err)
	}
	return traces, nil
}

func (s *session) readResource(ctx context.Context, d *decoder, id int64, dest ptrace.ResourceSpans) error {
	var attributes, schemaURL, exact []byte
	if err := s.get(ctx, selectResource, record{id}, &attributes, &schemaURL, &exact); err != nil {
		return missing("resource", err)
	}
	if rs, ok := decodeExact(exact); ok {
		rs.MoveTo(dest)
		return nil
	}
	dest.SetSchemaUrl(string(schemaURL))
	d.attributes(dest.Resource().Attributes(), attributes)
	return nil
}

func (s *session) readScope(ctx context.Context, d *decoder, id int64, dest ptrace.ScopeSpans) error {
	var name, version, attributes, schemaURL, exact []byte
	if err := s.get(ctx, selectScope, record{id}, &name, &version, &attributes, &schemaURL, &exact); err != nil {
		return missing("scope", err)
	}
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

func missing(what string, err error) error {
	if errors.Is(err, sql.ErrNoRows) {
		return fmt.Errorf("%w: a span's %s is missing", errDamaged, what)
	}
	return err
}
