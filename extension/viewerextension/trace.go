package viewerextension

import (
	"fmt"
	"io"
	"net/http"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/model/ids"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/tracejson"
)

// What is read of one trace at most.
var (
	tracePageSpans  = storage.Budget{Records: 10_000, Bytes: 32 << 20}
	tracePageErrors = storage.Budget{Records: 50, Bytes: 4 << 20}
	tracePageLogs   = storage.Budget{Records: 200, Bytes: 2 << 20}
	traceAPISpans   = storage.Budget{Records: 100_000, Bytes: 64 << 20}
	traceAPIErrors  = storage.Budget{Records: 1000, Bytes: 16 << 20}
)

const maxFindings = 5

type traceView struct {
	ID string
	// Tree and the fields down to Details are unset for a trace that has logs but no spans.
	Tree                      *callTree
	Root                      *treeSpan
	Stored, Read, FailedSpans int
	// MissingSpan says that the span in the address is not in the trace.
	MissingSpan               bool
	Findings                  []traceFinding
	MoreFindings              int
	Axis                      []chartTick
	Processes                 []*laneGroup
	Waterfall                 []waterfallRow
	LanesLeftOut, RowsLeftOut int
	Details                   spanDetails

	Errors, Logs traceRecords
	Tables       []traceTable
}

type traceFinding struct {
	Text     string
	Repeated bool
	Span     *treeSpan
}

// traceIDOf takes an id in any form that the receivers do.
func traceIDOf(r *http.Request) pcommon.TraceID {
	id, _ := ids.Trace([]byte(r.PathValue("id")))
	return id
}

func traceNotFound(id string) error {
	return notFound("No trace %q is stored. It may not have been sampled, may still be on its way, or may have passed the retention time.",
		cutText(id, 64))
}

func (v *viewer) tracePage(w http.ResponseWriter, r *http.Request) {
	view, err := v.readTraceView(r)
	if err != nil {
		v.fail(w, r, err)
		return
	}
	v.render(w, r, "trace.html", view)
}

func (v *viewer) readTraceView(r *http.Request) (*traceView, error) {
	ctx, id := r.Context(), traceIDOf(r)
	var wanted pcommon.SpanID
	if text := r.URL.Query().Get("span"); text != "" {
		wanted, _ = ids.Span([]byte(text))
	}
	view := &traceView{ID: id.String()}
	found, err := v.reader.Trace(ctx, storage.TraceQuery{
		ID: id, Wanted: wanted, Spans: tracePageSpans, Errors: tracePageErrors, Logs: tracePageLogs, Rows: maxTraceRows, TextLimit: maxTraceRowText,
	})
	if err != nil {
		return nil, err
	}
	spans, errorLogs, otherLogs := found.Spans, found.Errors.Records, found.Logs.Records
	view.Stored, view.Errors.More, view.Logs.More = found.StoredSpans, found.Errors.More, found.Logs.More
	for _, rows := range found.Tables {
		view.Tables = append(view.Tables, newTraceTable(rows))
	}
	if traces := cta.Build(spans); len(traces) > 0 {
		view.layOut(newCallTree(traces[0], spans), wanted)
	} else if errorLogs.LogRecordCount()+otherLogs.LogRecordCount() == 0 {
		return nil, traceNotFound(r.PathValue("id"))
	}
	view.Errors.addLogs(errorLogs, view.Tree)
	view.Errors.addExceptionEvents(view.Tree)
	view.Logs.addLogs(otherLogs, view.Tree)
	view.Details.Errors = view.Errors.of(view.Details.treeSpan)
	return view, nil
}

func (view *traceView) layOut(tree *callTree, wanted pcommon.SpanID) {
	view.Tree, view.Read, view.Axis = tree, tree.Size(), tree.axis()
	root := tree.index[tree.Root().Root()]
	selected, found := tree.index[tree.Callable(wanted)]
	if !found {
		selected, view.MissingSpan = root, !wanted.IsEmpty()
	}
	view.Root, view.Details = tree.spans[root], tree.details(selected)
	view.Processes, view.LanesLeftOut = tree.overview()
	view.Waterfall, view.RowsLeftOut = tree.waterfall(selected)
	for _, span := range tree.spans {
		if span.Failed() {
			view.FailedSpans++
		}
	}
	findings := tree.Findings()
	if view.MoreFindings = max(len(findings)-maxFindings, 0); view.MoreFindings > 0 {
		findings = append(findings[:maxFindings-1], findings[len(findings)-1]) // the last says where the time went
	}
	for _, f := range findings {
		view.Findings = append(view.Findings, traceFinding{f.String(), f.Kind == cta.RepeatedStatement, tree.spans[tree.index[f.Callables[0]]]})
	}
}

func (v *viewer) traceAPI(w http.ResponseWriter, r *http.Request) {
	found, err := v.reader.Trace(r.Context(), storage.TraceQuery{ID: traceIDOf(r), Spans: traceAPISpans, Errors: traceAPIErrors})
	if err == nil && found.Spans.SpanCount() == 0 {
		err = traceNotFound(r.PathValue("id"))
	}
	if err != nil {
		v.fail(w, r, err)
		return
	}
	trace := cta.Build(found.Spans, cta.WithLogs(found.Errors.Records))[0]
	w.Header().Set("Content-Type", "application/json")
	members := fmt.Sprintf(`"spans_left_out":%d,"errors_cut":%t,`, max(found.StoredSpans-trace.Size(), 0), found.Errors.More)
	_ = tracejson.Write(&leadingMembers{w, members}, trace) // fails only when the client has gone
}

// leadingMembers puts some members first in the JSON object that is written through it.
type leadingMembers struct {
	to      io.Writer
	members string
}

func (l *leadingMembers) Write(text []byte) (int, error) {
	if l.members == "" || len(text) == 0 {
		return l.to.Write(text)
	}
	_, err := fmt.Fprintf(l.to, "%s%s%s", text[:1], l.members, text[1:])
	l.members = ""
	return len(text), err
}
