package viewerextension

import (
	"fmt"
	"io"
	"net/http"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/model/ids"
	"github.com/spanfold/spanfold/internal/store"
	"github.com/spanfold/spanfold/internal/tracejson"
)

// What is read of one trace at most.
var (
	tracePageSpans  = store.Budget{Records: 10_000, Bytes: 32 << 20}
	tracePageErrors = store.Budget{Records: 50, Bytes: 4 << 20}
	tracePageLogs   = store.Budget{Records: 200, Bytes: 2 << 20}
	traceAPISpans   = store.Budget{Records: 100_000, Bytes: 64 << 20}
	traceAPIErrors  = store.Budget{Records: 1000, Bytes: 16 << 20}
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
	var spans ptrace.Traces
	var errorLogs, otherLogs plog.Logs
	err := v.reader.Read(ctx, func(tx *store.Tx) (err error) {
		if spans, view.Stored, err = tx.ReadTracePart(ctx, id, wanted, tracePageSpans); err != nil {
			return err
		}
		if errorLogs, view.Errors.More, err = tx.ReadTraceLogs(ctx, id, true, tracePageErrors); err != nil {
			return err
		}
		if otherLogs, view.Logs.More, err = tx.ReadTraceLogs(ctx, id, false, tracePageLogs); err != nil {
			return err
		}
		view.Tables, err = readTraceTables(ctx, tx, view.ID)
		return err
	})
	if err != nil {
		return nil, err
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
	ctx, id := r.Context(), traceIDOf(r)
	var spans ptrace.Traces
	var errorLogs plog.Logs
	var stored int
	var moreErrors bool
	err := v.reader.Read(ctx, func(tx *store.Tx) (err error) {
		if spans, stored, err = tx.ReadTracePart(ctx, id, pcommon.SpanID{}, traceAPISpans); err == nil {
			errorLogs, moreErrors, err = tx.ReadTraceLogs(ctx, id, true, traceAPIErrors)
		}
		return err
	})
	if err == nil && spans.SpanCount() == 0 {
		err = traceNotFound(r.PathValue("id"))
	}
	if err != nil {
		v.fail(w, r, err)
		return
	}
	trace := cta.Build(spans, cta.WithLogs(errorLogs))[0]
	w.Header().Set("Content-Type", "application/json")
	members := fmt.Sprintf(`"spans_left_out":%d,"errors_cut":%t,`, max(stored-trace.Size(), 0), moreErrors)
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
