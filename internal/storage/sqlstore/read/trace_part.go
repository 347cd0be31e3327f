package read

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
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// maxCandidates is how many spans or log records of a trace are looked at to find the earliest.
	maxCandidates = 250_000
	spansAtOnce   = 500
	maxCallers    = 50
)

var errBudgetSpent = errors.New("the budget is spent")

// readTracePart returns as many of a trace's earliest spans as the budget allows, and the number
// of stored ones. The wanted span, if it is stored, and its nearest callers come on top of those.
func (tx *snapshot) readTracePart(ctx context.Context, id pcommon.TraceID, wanted pcommon.SpanID, budget storage.Budget) (ptrace.Traces, int, error) {
	var key int64
	var stored int
	err := tx.Get(ctx, "select_trace", sqldb.Args{"TraceID": readback.TraceText(id)}, &key, &stored)
	if err != nil || stored == 0 || budget.Records == 0 {
		return ptrace.NewTraces(), stored, err
	}
	batches, err := tx.chooseSpans(ctx, key, wanted, budget.Records)
	if err != nil {
		return ptrace.NewTraces(), 0, err
	}
	spans := readback.NewSpans()
	read := func(rows *sql.Rows) error {
		size, err := spans.Scan(rows)
		if err != nil {
			return err
		}
		if err := spans.Add(id); err != nil {
			return err
		}
		return spend(&budget, size)
	}
	for i := 0; i < len(batches) && err == nil; i++ {
		err = tx.Query(ctx, "select_spans_by_id", sqldb.Args{"Trace": key, "Spans": batches[i]}, read)
	}
	if err != nil && !errors.Is(err, errBudgetSpent) {
		return ptrace.NewTraces(), 0, err
	}
	if err := spans.ReadOrigins(ctx, tx.session); err != nil {
		return ptrace.NewTraces(), 0, err
	}
	return spans.Trace(id), stored, nil
}

// spend takes the bytes of one record off a budget, and returns errBudgetSpent if nothing is left.
func spend(budget *storage.Budget, bytes int) error {
	budget.Bytes -= bytes
	if budget.Bytes <= 0 {
		return errBudgetSpent
	}
	return nil
}

// chooseSpans returns batches of span ids, the most wanted first. Sorting whole spans instead would read all their bytes.
func (tx *snapshot) chooseSpans(ctx context.Context, trace int64, wanted pcommon.SpanID, most int) ([][]int64, error) {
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
	err := tx.Query(ctx, "select_span_and_callers", sqldb.Args{"Trace": trace, "Span": readback.SpanKey(wanted), "Callers": maxCallers}, choose)
	if err != nil {
		return nil, err
	}
	// The spans of a batch come in any order, so the wanted span has a batch to itself.
	alone := min(len(ids), 1)
	err = tx.Query(ctx, "select_earliest_spans", sqldb.Args{"Trace": trace, "Searched": maxCandidates, "Limit": most}, choose)
	return slices.AppendSeq(slices.Collect(slices.Chunk(ids[:alone], 1)), slices.Chunk(ids[alone:], spansAtOnce)), err
}

// readTraceLogs returns the earliest of a trace's errors, or else of its other log records.
func (tx *snapshot) readTraceLogs(ctx context.Context, id pcommon.TraceID, errorsOnly bool, budget storage.Budget) (storage.TraceLogs, error) {
	logs := plog.NewLogs()
	if budget.Records == 0 {
		return storage.TraceLogs{Records: logs}, nil
	}
	var keys []int64
	args := sqldb.Args{"TraceID": readback.TraceText(id), "Searched": maxCandidates, "Errors": errorsOnly, "Limit": min(budget.Records, maxCandidates) + 1}
	err := tx.Query(ctx, "select_trace_logs", args, sqldb.AppendTo(&keys))
	read := func(rows *sql.Rows) error {
		row := record.StoredLog{TraceID: []byte(id.String())}
		var resourceDocument sql.RawBytes
		raw := readback.Raw
		err := rows.Scan(&row.Timestamp, raw(&row.SpanID), &resourceDocument, raw(&row.SeverityText), &row.SeverityNumber, raw(&row.EventName),
			raw(&row.Body), raw(&row.Attributes.Own), raw(&row.Attributes.Common), raw(&row.Attributes.Stack))
		if err != nil {
			return err
		}
		attributes, err := tx.Attributes(resourceDocument)
		if err != nil {
			return fmt.Errorf("the resource of a log record of trace %s: %w", id, err)
		}
		attributes.RemoveIf(func(key string, _ pcommon.Value) bool { return !slices.Contains(storage.TraceLogResourceKeys, key) })
		resource := logs.ResourceLogs().AppendEmpty()
		attributes.MoveTo(resource.Resource().Attributes())
		err = tx.decoder.Log(&row, resource.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty())
		if err != nil {
			return fmt.Errorf("a log record of trace %s: %w", id, err)
		}
		return spend(&budget, row.Size())
	}
	for i := 0; i < min(len(keys), budget.Records) && err == nil; i++ {
		err = tx.Query(ctx, "select_log", sqldb.Args{"ID": keys[i]}, read)
	}
	if errors.Is(err, errBudgetSpent) {
		err = nil
	}
	return storage.TraceLogs{Records: logs, More: logs.ResourceLogs().Len() < len(keys)}, err
}
