package traceview

import (
	"cmp"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

const (
	maxRecordFields = 40
	maxTraceRows    = 50
	maxTraceRowText = 300
)

// traceRecord is an error or another log record.
type traceRecord struct {
	Time                             time.Time
	Service, Severity, Type, Message string
	StackTrace                       string
	Attributes                       fieldList
	// SpanID may be set without Span, for a span that was not read.
	SpanID string
	Span   *treeSpan
}

type traceRecords struct {
	List []traceRecord
	More bool
}

func newTraceRecord(at pcommon.Timestamp, body string, a pcommon.Map, span *treeSpan) traceRecord {
	record := traceRecord{
		Time:       at.AsTime(),
		Type:       attributeText(a, "exception.type"),
		Message:    format.Cut(cmp.Or(body, longText(a, "exception.message")), maxFieldText),
		StackTrace: longText(a, "exception.stacktrace", "code.stacktrace"),
		Attributes: fieldsOf(a, maxRecordFields, isShownApart),
		Span:       span,
	}
	if span != nil {
		record.Time, record.SpanID = record.Time.Add(span.SubTrace().ClockShift()), span.ID()
	}
	return record
}

// addLogs adds log records, and links each with its span. tree may be nil.
func (r *traceRecords) addLogs(logs storage.TraceLogs, tree *callTree) {
	r.More = logs.More
	for _, resource := range logs.Records.ResourceLogs().All() {
		log := resource.ScopeLogs().At(0).LogRecords().At(0)
		var span *treeSpan
		if tree != nil {
			span = tree.span(log.SpanID())
		}
		record := newTraceRecord(log.Timestamp(), log.Body().Str(), log.Attributes(), span)
		record.Service, record.Severity = attributeText(resource.Resource().Attributes(), "service.name"), format.Cut(log.SeverityText(), 20)
		record.SpanID = log.SpanID().String()
		r.List = append(r.List, record)
	}
	r.sort()
}

// addExceptionEvents adds the errors that OpenTelemetry's SDKs record on spans. tree may be nil.
func (r *traceRecords) addExceptionEvents(tree *callTree) {
	if tree == nil {
		return
	}
	defer r.sort()
	for _, span := range tree.spans {
		for _, event := range span.Span().Events().All() {
			if event.Name() != attrs.ExceptionEvent {
				continue
			}
			if len(r.List) >= errorBudget.Records {
				r.More = true
				return
			}
			record := newTraceRecord(event.Timestamp(), "", event.Attributes(), span)
			record.Service = span.Lane.Service
			r.List = append(r.List, record)
		}
	}
}

func (r *traceRecords) sort() {
	slices.SortStableFunc(r.List, func(a, b traceRecord) int { return a.Time.Compare(b.Time) })
}

func (r *traceRecords) of(span *treeSpan) []traceRecord {
	return slices.DeleteFunc(slices.Clone(r.List), func(record traceRecord) bool { return record.Span != span })
}

// traceTable is a trace's rows in one table.
type traceTable struct {
	Name  string
	Heads []tableHead
	Rows  []traceRow
	More  bool
}

type tableHead struct {
	Name    string
	Numeric bool
}

type traceRow struct {
	SpanID string
	Cells  []format.Cell
}

func newTraceTable(found storage.TraceRows) traceTable {
	table, rows := found.Table, found.Rows
	shown := traceTable{Name: table.Name, Rows: make([]traceRow, len(rows)), More: found.More}
	spanColumn := definition.ColumnRequestID
	if table.Detail {
		spanColumn = definition.ColumnSpanID
	}
	for _, column := range format.ColumnOrder(table.Columns) {
		at := slices.Index(table.Columns, column)
		switch column.Name {
		case spanColumn:
			for i := range shown.Rows {
				shown.Rows[i].SpanID = rows[i][at].String()
			}
		case definition.ColumnTraceID, definition.ColumnDuration: // the page's heading has the id, and duration_ms the duration
		default:
			shown.Heads = append(shown.Heads, tableHead{Name: column.Name, Numeric: format.IsNumeric(column)})
			for i := range shown.Rows {
				shown.Rows[i].Cells = append(shown.Rows[i].Cells, format.Value(column, rows[i][at]))
			}
		}
	}
	return shown
}
