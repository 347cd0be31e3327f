package viewerextension

import (
	"net/http"
	"regexp"
	"strings"

	"github.com/spanfold/spanfold/internal/model/ids"
)

// pastedTraceID finds the id in a traceparent header, or in the address of a trace.
var pastedTraceID = regexp.MustCompile(`^(?:[0-9a-fA-F]{2}-|.*/traces/)([0-9a-fA-F]{32})(?:-[0-9a-fA-F]{16}-|\?|#|$)`)

// lookUp leads from an id, as an agent sent it or as it is stored, to its trace.
func (v *viewer) lookUp(w http.ResponseWriter, r *http.Request) {
	text := strings.Trim(r.URL.Query().Get("id"), " \t\r\n\"'“”")
	if text == "" {
		v.fail(w, r, badRequest("Give a trace id or a traceparent header."))
		return
	}
	if match := pastedTraceID.FindStringSubmatch(text); match != nil {
		text = match[1]
	}
	id, _ := ids.Trace([]byte(text))
	stored, err := v.reader.HasTrace(r.Context(), id)
	if err == nil && !stored {
		err = traceNotFound(text)
	}
	if err != nil {
		v.fail(w, r, err)
		return
	}
	http.Redirect(w, r, "/traces/"+id.String(), http.StatusSeeOther)
}
