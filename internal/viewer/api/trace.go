package api

import (
	"fmt"
	"io"
	"net/http"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/model/ids"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/tracejson"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// What one answer has of a trace at most.
var (
	traceSpans  = storage.Budget{Records: 100_000, Bytes: 64 << 20}
	traceErrors = storage.Budget{Records: 1000, Bytes: 16 << 20}
)

// trace answers with the call tree. The JSON may be large, so it is written as it is made.
func (h Handler) trace(w http.ResponseWriter, r *http.Request) error {
	id, _ := ids.Trace([]byte(r.PathValue("id")))
	found, err := h.Reader.Trace(r.Context(), storage.TraceQuery{ID: id, Spans: traceSpans, Errors: traceErrors})
	if err != nil {
		return err
	}
	if found.Spans.SpanCount() == 0 {
		return problem.NoTrace(r.PathValue("id"))
	}
	trace := cta.Build(found.Spans, cta.WithLogs(found.Errors.Records))[0]
	w.Header().Set("Content-Type", "application/json")
	members := fmt.Sprintf(`"spans_left_out":%d,"errors_cut":%t,`, max(found.StoredSpans-trace.Size(), 0), found.Errors.More)
	_ = tracejson.Write(&leadingMembers{to: w, members: members}, trace) // fails only when the client has gone
	return nil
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
