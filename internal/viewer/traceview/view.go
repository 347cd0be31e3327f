// Package traceview lays one trace out for its page: the overview by process and module, the call
// tree, the details of the selected span, and the trace's errors, logs and rows.
package traceview

import (
	"cmp"
	"context"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/model/ids"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// What is read of one trace at most.
var (
	spanBudget  = storage.Budget{Records: 10_000, Bytes: 32 << 20}
	errorBudget = storage.Budget{Records: 50, Bytes: 4 << 20}
	logBudget   = storage.Budget{Records: 200, Bytes: 2 << 20}
)

const maxFindings = 5

// View is the data of the template trace.html.
type View struct {
	ID string
	// Tree and the fields down to Details are unset for a trace that has logs but no spans.
	Tree              *callTree
	Root, FirstFailed *treeSpan
	// Stored counts the spans of the trace, and Read those that the view is made from.
	Stored, Read, FailedSpans int
	// MissingSpan says that the span in the address is not in the trace.
	MissingSpan               bool
	Notices                   traceNotices
	Findings                  []traceFinding
	MoreFindings              int
	Axis                      []chart.Tick
	Processes                 []*laneGroup
	Waterfall                 []waterfallRow
	LanesLeftOut, RowsLeftOut int
	Details                   spanDetails
	Matches                   Matches

	Errors, Logs traceRecords
	Tables       []traceTable
}

type traceFinding struct {
	Text     string
	Repeated bool
	Span     *treeSpan
}

// Read makes the view of a trace with one span selected, or its root if spanID is empty. The ids
// may be in any form that the receivers take.
func Read(ctx context.Context, reader storage.Reader, traceID, spanID string) (*View, error) {
	query := storage.TraceQuery{Spans: spanBudget, Errors: errorBudget, Logs: logBudget, Rows: maxTraceRows, TextLimit: maxTraceRowText}
	query.ID, _ = ids.Trace([]byte(traceID))
	if spanID != "" {
		query.Wanted, _ = ids.Span([]byte(spanID))
	}
	found, err := reader.Trace(ctx, query)
	if err != nil {
		return nil, err
	}
	if found.Spans.SpanCount()+found.Errors.Records.LogRecordCount()+found.Logs.Records.LogRecordCount() == 0 {
		return nil, problem.NoTrace(traceID)
	}
	view := &View{ID: query.ID.String(), Stored: found.StoredSpans}
	if traces := cta.Build(found.Spans); len(traces) > 0 {
		view.layOut(newCallTree(traces[0], found.Spans), query.Wanted)
	}
	view.Errors, view.Logs = errorsAndLogs(found, view.Tree)
	view.Details.Errors = view.Errors.of(view.Details.treeSpan)
	for _, rows := range found.Tables {
		view.Tables = append(view.Tables, newTraceTable(rows))
	}
	return view, nil
}

func (view *View) layOut(tree *callTree, wanted pcommon.SpanID) {
	view.Tree, view.Read, view.Axis = tree, tree.Size(), tree.axis()
	root := tree.index[tree.Root().Root()]
	selected, found := tree.index[tree.Callable(wanted)]
	if !found {
		selected, view.MissingSpan = root, !wanted.IsEmpty()
	}
	view.Root, view.Details = tree.spans[root], tree.details(selected)
	view.Notices = tree.notices()
	view.Processes, view.LanesLeftOut = tree.overview()
	view.Waterfall, view.RowsLeftOut = tree.waterfall(selected)
	for _, span := range tree.spans {
		if span.Failed() {
			view.FailedSpans++
			view.FirstFailed = cmp.Or(view.FirstFailed, span)
		}
	}
	findings := tree.Findings()
	view.MoreFindings = max(len(findings)-maxFindings, 0)
	if view.MoreFindings > 0 {
		findings = append(findings[:maxFindings-1], findings[len(findings)-1]) // the last says where the time went
	}
	for _, f := range findings {
		view.Findings = append(view.Findings, traceFinding{
			Text: f.String(), Repeated: f.Kind == cta.RepeatedStatement, Span: tree.spans[tree.index[f.Callables[0]]],
		})
	}
}
