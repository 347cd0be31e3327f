package pages

import (
	"net/http"
	"regexp"
	"strings"

	"github.com/spanfold/spanfold/internal/model/ids"
	"github.com/spanfold/spanfold/internal/viewer/problem"
	"github.com/spanfold/spanfold/internal/viewer/traceview"
)

// pastedTraceID finds the id in a traceparent header, or in the address of a trace.
var pastedTraceID = regexp.MustCompile(`^(?:[0-9a-fA-F]{2}-|.*/traces/)([0-9a-fA-F]{32})(?:-[0-9a-fA-F]{16}-|\?|#|$)`)

// lookUp leads from an id, as an agent sent it or as it is stored, to its trace.
func (h Handler) lookUp(w http.ResponseWriter, r *http.Request) error {
	text := strings.Trim(r.URL.Query().Get("id"), " \t\r\n\"'“”")
	if text == "" {
		return problem.BadRequest("Give a trace id or a traceparent header.")
	}
	if match := pastedTraceID.FindStringSubmatch(text); match != nil {
		text = match[1]
	}
	id, _ := ids.Trace([]byte(text))
	stored, err := h.Reader.HasTrace(r.Context(), id)
	if err != nil {
		return err
	}
	if !stored {
		return problem.NoTrace(text)
	}
	http.Redirect(w, r, "/traces/"+id.String(), http.StatusSeeOther)
	return nil
}

func (h Handler) trace(w http.ResponseWriter, r *http.Request) error {
	view, err := traceview.Read(r.Context(), h.Reader, r.PathValue("id"), r.URL.Query().Get("span"))
	if err != nil {
		return err
	}
	return show(w, r, http.StatusOK, "trace.html", view)
}
