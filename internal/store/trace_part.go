package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
)

const (
	// maxCandidates is how many spans or log records of a trace are looked at to find the earliest.
	maxCandidates = 250_000
	spansAtOnce   = 500
	maxCallers    = 50
)

var errBudgetSpent = errors.New("the budget is spent")

// ReadTracePart returns as many of a trace's earliest spans as the budget allows, and the number
// of stored ones. The wanted span, if it is stored, and its nearest callers come on top of those.
func (tx *Tx) ReadTracePart(ctx context.Context, id pcommon.TraceID, wanted pcommon.SpanID, budget storage.Budget) (ptrace.Traces, int, error) {
	var key int64
	var stored int
	err := tx.Get(ctx, "select_trace", Args{"TraceID": traceText(id)}, &key, &stored)
	if err != nil || stored == 0 || budget.Records == 0 {
		return ptrace.NewTraces(), stored, err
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
		return spend(&budget, row.name, row.message, row.attributes, row.common, row.stacks, row.events, row.links, row.exact)
	}
	for i := 0; i < len(batches) && err == nil; i++ {
		err = tx.Query(ctx, "select_spans_by_id", Args{"Trace": key, "Spans": batches[i]}, read)
	}
	if err != nil && !errors.Is(err, errBudgetSpent) {
		return ptrace.NewTraces(), 0, err
	}
	if err := reading.readOrigins(ctx, tx.session); err != nil {
		return ptrace.NewTraces(), 0, tx.session.db.explain(err)
	}
	return reading.assemble(trace), stored, nil
}

// spend takes the columns of one record off a budget, and returns errBudgetSpent if nothing is left.
func spend(budget *storage.Budget, columns ...[]byte) error {
	for _, column := range columns {
		budget.Bytes -= len(column)
	}
	if budget.Bytes <= 0 {
		return errBudgetSpent
	}
	return nil
}

// chooseSpans returns batches of span ids, the most wanted first. Sorting whole spans instead would read all their bytes.
func (tx *Tx) chooseSpans(ctx context.Context, trace int64, wanted pcommon.SpanID, most int) ([][]int64, error) {
	var ids []int64
	chosen := map[int64]bool{}
	choose := func(rows *sql.Rows) error {
		var id int64
		err := rows.Scan(&id)
		if !chosen[id] {
			chosen[id] = true
			ids = append(ids, id)
		}
		return err
	}
	err := tx.Query(ctx, "select_span_and_callers", Args{"Trace": trace, "Span": spanKey(wanted), "Callers": maxCallers}, choose)
	if err != nil {
		return nil, err
	}
	// The spans of a batch come in any order, so the wanted span has a batch to itself.
	alone := min(len(ids), 1)
	err = tx.Query(ctx, "select_earliest_spans", Args{"Trace": trace, "Searched": maxCandidates, "Limit": most}, choose)
	return slices.AppendSeq(slices.Collect(slices.Chunk(ids[:alone], 1)), slices.Chunk(ids[alone:], spansAtOnce)), err
}

// ReadTraceLogs returns the earliest of a trace's errors, or else of its other log records.
func (tx *Tx) ReadTraceLogs(ctx context.Context, id pcommon.TraceID, errorsOnly bool, budget storage.Budget) (storage.TraceLogs, error) {
	logs := plog.NewLogs()
	if budget.Records == 0 {
		return storage.TraceLogs{Records: logs}, nil
	}
	var keys []int64
	args := Args{"TraceID": traceText(id), "Searched": maxCandidates, "Errors": errorsOnly, "Limit": min(budget.Records, maxCandidates) + 1}
	err := tx.Query(ctx, "select_trace_logs", args, func(rows *sql.Rows) error {
		keys = append(keys, 0)
		return rows.Scan(&keys[len(keys)-1])
	})
	d := &tx.decoder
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
		d.attributes(record.Attributes(), own, common, stacks)
		if d.err != nil {
			return fmt.Errorf("a log record of trace %s: %w: %w", id, errDamaged, d.err)
		}
		return spend(&budget, body, own, common, stacks)
	}
	for i := 0; i < min(len(keys), budget.Records) && err == nil; i++ {
		err = tx.Query(ctx, "select_log", Args{"ID": keys[i]}, read)
	}
	if errors.Is(err, errBudgetSpent) {
		err = nil
	}
	return storage.TraceLogs{Records: logs, More: logs.ResourceLogs().Len() < len(keys)}, err
}
