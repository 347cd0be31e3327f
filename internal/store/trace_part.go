package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

// Budget bounds a read by its records, and by their stored text, which the last record may overrun.
type Budget struct{ Records, Bytes int }

const (
	// maxCandidates is how many spans or log records of a trace are looked at to find the earliest.
	maxCandidates = 250_000
	spansAtOnce   = 500
	maxCallers    = 50
)

var errBudgetSpent = errors.New("the budget is spent")

const selectEarliestSpans = `
SELECT span_id FROM (SELECT span_id, start_ns, duration_ns FROM spanfold_spans WHERE trace = $1 LIMIT $2) candidates
ORDER BY start_ns, duration_ns DESC, span_id LIMIT $3`

const selectSpanAndCallers = `
WITH RECURSIVE callers (span_id, parent, steps) AS (
    SELECT span_id, parent_span_id, 0 FROM spanfold_spans WHERE trace = $1 AND span_id = $2
    UNION ALL
    SELECT s.span_id, s.parent_span_id, c.steps + 1
    FROM callers c JOIN spanfold_spans s ON s.trace = $1 AND s.span_id = c.parent WHERE c.steps < $3)
SELECT span_id FROM callers ORDER BY steps`

const selectSpansByID = `
SELECT s.resource_id, s.scope_id, s.span_id, coalesce(s.parent_span_id, 0), s.name, s.kind, s.start_ns,
       s.duration_ns, s.status, s.status_message, s.flags, s.trace_state, s.attributes, a.attributes, k.attributes,
       s.events, s.links, s.exact
FROM spanfold_spans s
LEFT JOIN spanfold_attribute_sets a ON a.id = s.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = s.stack_id
WHERE s.trace = $1 AND s.span_id IN (%s)`

// ReadTracePart returns as many of a trace's earliest spans as the budget allows, and the number
// of stored ones. The wanted span, if it is stored, and its nearest callers come on top of those.
func (tx *Tx) ReadTracePart(ctx context.Context, id pcommon.TraceID, wanted pcommon.SpanID, budget Budget) (ptrace.Traces, int, error) {
	var key int64
	var stored int
	err := tx.Query(ctx, "SELECT id, span_count FROM spanfold_traces WHERE trace_id = $1", []any{traceText(id)},
		func(rows *sql.Rows) error { return rows.Scan(&key, &stored) })
	if err != nil || stored == 0 {
		return ptrace.NewTraces(), 0, err
	}
	batches, err := tx.chooseSpans(ctx, key, wanted, budget.Records)
	if err != nil {
		return ptrace.NewTraces(), 0, err
	}
	reading, trace := newSpanReading(), newTraceReading(id)
	read := func(rows *sql.Rows) error {
		if err := rows.Scan(reading.targets...); err != nil {
			return err
		}
		if err := reading.addTo(trace); err != nil {
			return err
		}
		row := &reading.row
		return budget.spend(row.name, row.message, row.attributes, row.common, row.stacks, row.events, row.links, row.exact)
	}
	for i := 0; i < len(batches) && err == nil; i++ {
		err = tx.Query(ctx, fmt.Sprintf(selectSpansByID, strings.Join(batches[i], ",")), []any{key}, read)
	}
	if err != nil && budget.Bytes > 0 {
		return ptrace.NewTraces(), 0, err
	}
	if err := reading.readOrigins(ctx, tx.session); err != nil {
		return ptrace.NewTraces(), 0, tx.session.db.explain(err)
	}
	return reading.assemble(trace), stored, nil
}

func (b *Budget) spend(texts ...[]byte) error {
	for _, text := range texts {
		b.Bytes -= len(text)
	}
	if b.Bytes <= 0 {
		return errBudgetSpent
	}
	return nil
}

// chooseSpans returns span ids as SQL, the most wanted first. Sorting whole spans instead would read all their bytes.
func (tx *Tx) chooseSpans(ctx context.Context, trace int64, wanted pcommon.SpanID, most int) ([][]string, error) {
	var ids []string
	chosen := map[int64]bool{}
	choose := func(rows *sql.Rows) error {
		var id int64
		err := rows.Scan(&id)
		if !chosen[id] {
			chosen[id], ids = true, append(ids, strconv.FormatInt(id, 10))
		}
		return err
	}
	if err := tx.Query(ctx, selectSpanAndCallers, []any{trace, spanKey(wanted), maxCallers}, choose); err != nil {
		return nil, err
	}
	// A batch is read in any order, so the wanted span has one to itself.
	alone := min(len(ids), 1)
	err := tx.Query(ctx, selectEarliestSpans, []any{trace, maxCandidates, most}, choose)
	return slices.AppendSeq(slices.Collect(slices.Chunk(ids[:alone], 1)), slices.Chunk(ids[alone:], spansAtOnce)), err
}

const selectTraceLogs = `
SELECT l.id FROM (SELECT id, time, event_name, severity FROM spanfold_logs WHERE trace_id = $1 LIMIT $2) l
WHERE (coalesce(l.event_name, '') = '` + attrs.ExceptionEvent + `' OR coalesce(l.severity, '') IN ('error', 'fatal')) = $3
ORDER BY l.time, l.id LIMIT $4`

const selectLog = `
SELECT coalesce(l.time_ns, l.observed_ns, l.arrived_at * 1000000000), l.span_id, r.service_name, l.severity, l.severity_number,
       l.event_name, l.body, l.attributes, a.attributes, k.attributes
FROM spanfold_logs l
LEFT JOIN spanfold_attribute_sets a ON a.id = l.common_id
LEFT JOIN spanfold_attribute_sets k ON k.id = l.stack_id
LEFT JOIN spanfold_resources r ON r.id = l.resource_id
WHERE l.id = $1`

// ReadTraceLogs returns the earliest of a trace's errors, or else of its other log records, and whether
// there are more. Each has a resource of its own with the service's name alone, and its body is text.
func (tx *Tx) ReadTraceLogs(ctx context.Context, id pcommon.TraceID, errorsOnly bool, budget Budget) (logs plog.Logs, more bool, err error) {
	logs = plog.NewLogs()
	var keys []int64
	err = tx.Query(ctx, selectTraceLogs, []any{traceText(id), maxCandidates, errorsOnly, budget.Records + 1}, func(rows *sql.Rows) error {
		keys = append(keys, 0)
		return rows.Scan(&keys[len(keys)-1])
	})
	var d decoder
	read := func(rows *sql.Rows) error {
		var at int64
		var severityNumber int32
		var span, service, severity, event, body, own, common, stacks sql.RawBytes
		if err := rows.Scan(&at, &span, &service, &severity, &severityNumber, &event, &body, &own, &common, &stacks); err != nil {
			return err
		}
		resource := logs.ResourceLogs().AppendEmpty()
		resource.Resource().Attributes().PutStr("service.name", string(service))
		record := resource.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
		var spanID pcommon.SpanID
		d.id(spanID[:], span)
		record.SetTraceID(id)
		record.SetSpanID(spanID)
		record.SetTimestamp(pcommon.Timestamp(at))
		record.SetSeverityText(string(severity))
		record.SetSeverityNumber(plog.SeverityNumber(severityNumber))
		record.SetEventName(string(event))
		record.Body().SetStr(string(body))
		if d.attributes(record.Attributes(), own, common, stacks); d.err != nil {
			return fmt.Errorf("a log record of trace %s: %w: %w", id, errDamaged, d.err)
		}
		return budget.spend(body, own, common, stacks)
	}
	for i := 0; i < min(len(keys), budget.Records) && err == nil; i++ {
		err = tx.Query(ctx, selectLog, []any{keys[i]}, read)
	}
	if budget.Bytes <= 0 {
		err = nil
	}
	return logs, logs.ResourceLogs().Len() < len(keys), err
}
