package fold

import (
	"encoding/binary"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

var (
	epoch     = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	testTrace = pcommon.TraceID{0xab, 15: 0xcd}
)

type attributes = map[string]any

// testSpan has its times in milliseconds since epoch.
type testSpan struct {
	id, parent, transaction uint64
	name                    string
	start, end              int
	kind                    ptrace.SpanKind
	flags                   uint32
	failed                  bool
	state                   string
	attrs, resource         attributes
	events                  []testEvent
}

type testEvent struct {
	name  string
	at    int
	attrs attributes
}

func spanID(number uint64) (id pcommon.SpanID) {
	binary.BigEndian.PutUint64(id[:], number)
	return id
}

func timestamp(milliseconds int) pcommon.Timestamp {
	return pcommon.NewTimestampFromTime(epoch.Add(time.Duration(milliseconds) * time.Millisecond))
}

// builtSpan is what Extract takes.
type builtSpan struct {
	resource ptrace.ResourceSpans
	scope    ptrace.ScopeSpans
	span     ptrace.Span
}

func (s testSpan) build(t testing.TB) builtSpan {
	traces := ptrace.NewTraces()
	resource := traces.ResourceSpans().AppendEmpty()
	require.NoError(t, resource.Resource().Attributes().FromRaw(s.resource))
	scope := resource.ScopeSpans().AppendEmpty()
	span := scope.Spans().AppendEmpty()
	span.SetTraceID(testTrace)
	span.SetSpanID(spanID(s.id))
	span.SetParentSpanID(spanID(s.parent))
	span.SetName(s.name)
	span.SetKind(s.kind)
	span.SetFlags(s.flags)
	span.SetStartTimestamp(timestamp(s.start))
	span.SetEndTimestamp(timestamp(s.end))
	span.TraceState().FromRaw(s.state)
	if s.failed {
		span.Status().SetCode(ptrace.StatusCodeError)
	}
	require.NoError(t, span.Attributes().FromRaw(s.attrs))
	if s.transaction != 0 {
		span.Attributes().PutStr(attrs.ElasticTransactionID, spanID(s.transaction).String())
	}
	for _, e := range s.events {
		event := span.Events().AppendEmpty()
		event.SetName(e.name)
		event.SetTimestamp(timestamp(e.at))
		require.NoError(t, event.Attributes().FromRaw(e.attrs))
	}
	traces.MarkReadOnly()
	return builtSpan{resource, scope, span}
}

func (s testSpan) facts(t testing.TB, folder *Folder) Facts {
	b := s.build(t)
	from := folder.From(b.resource, b.scope)
	return from.Extract(t.Context(), b.span)
}

// testError is a log record, which with an id is an Elastic error.
type testError struct {
	span, transaction        uint64
	at                       int
	kind, message, elasticID string
}

func (e testError) channel() string {
	switch {
	case e.elasticID == "":
		return "log"
	case e.transaction != 0 && e.span != e.transaction:
		return "elastic on a span"
	}
	return "elastic"
}

func (e testError) facts(t testing.TB, folder *Folder) ErrorFacts {
	log, resource := plog.NewLogRecord(), pcommon.NewResource()
	resource.Attributes().PutStr("service.name", "shop")
	log.SetTraceID(testTrace)
	log.SetSpanID(spanID(e.span))
	log.SetTimestamp(timestamp(e.at))
	log.SetSeverityNumber(plog.SeverityNumberError)
	log.Body().SetStr(e.message)
	log.Attributes().PutStr("exception.type", e.kind)
	log.Attributes().PutStr(attrs.ElasticTransactionID, spanID(e.transaction).String())
	if e.elasticID != "" {
		log.SetEventName(attrs.ExceptionEvent)
		log.Attributes().PutStr(attrs.ElasticErrorID, e.elasticID)
	}
	return folder.ExtractError(t.Context(), resource, pcommon.NewInstrumentationScope(), log, model.ErrorOfLog(resource, log))
}

// compile takes the text of the pool p, or nothing for the built-in pool alone.
func compile(t testing.TB, text string, options ...Option) (*Folder, error) {
	t.Helper()
	var paths []string
	if text != "" {
		paths = []string{filepath.Join(t.TempDir(), "p.yaml")}
		require.NoError(t, os.WriteFile(paths[0], []byte(text), 0o600))
	}
	pools, err := definition.Load(paths)
	require.NoError(t, err)
	return New(pools, componenttest.NewNopTelemetrySettings(), options...)
}

func newFolder(t testing.TB, text string, options ...Option) *Folder {
	t.Helper()
	folder, err := compile(t, text, options...)
	require.NoError(t, err)
	return folder
}

// record is a row as text, by column.
type record map[string]string

func recordOf(row Row) record {
	r := record{}
	if row.Calls != nil {
		r["calls"] = fmt.Sprint(*row.Calls)
	}
	for i, column := range row.Table.Columns {
		r[column.Name] = "NULL"
		if !row.Values[i].Null {
			r[column.Name] = textOf(row.Values[i], column.Storage())
		}
	}
	return r
}

// database holds rows by table and key, as a store would after each of a trace's Changes.
type database map[string]map[string]record

func (d database) apply(t testing.TB, changes Changes) {
	const states = "error states"
	if changes.Restart {
		maps.DeleteFunc(d, func(table string, _ map[string]record) bool { return table != states })
	}
	for _, change := range changes.Errors {
		if d[states] == nil {
			d[states] = map[string]record{}
		}
		d[states][string(change.Key[:])] = record{"request_id": change.Request.String(), "duplicate": fmt.Sprint(change.Duplicate)}
		if change.Request.IsEmpty() {
			delete(d[states], string(change.Key[:]))
		}
	}
	if len(d[states]) == 0 {
		delete(d, states)
	}
	for _, row := range changes.Rows {
		r, table := recordOf(row), row.Table.Name
		key := r["request_id"] + r["span_id"] + r["occurrence"]
		if d[table] == nil {
			d[table] = map[string]record{}
		}
		if row.Table.Detail {
			require.NotContains(t, d[table], key, "a detail row was given twice")
		}
		d[table][key] = r
	}
}

// query returns a line for each row, in the order of their ids.
func (d database) query(table, columns string) []string {
	var lines []string
	for _, key := range slices.Sorted(maps.Keys(d[table])) {
		var values []string
		for column := range strings.FieldsSeq(columns) {
			value := d[table][key][column]
			if column == "request_id" || column == "span_id" {
				value = strings.TrimLeft(value, "0")
			}
			values = append(values, value)
		}
		lines = append(lines, strings.Join(values, "|"))
	}
	return lines
}

// foldSpans delivers the spans one at a time.
func foldSpans(t testing.TB, folder *Folder, spans ...testSpan) database {
	trace, rows := folder.NewTrace(testTrace), database{}
	for _, span := range spans {
		trace.Add(span.facts(t, folder))
		rows.apply(t, trace.Changes())
	}
	return rows
}
