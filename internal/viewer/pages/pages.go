// Package pages renders the viewer's HTML on the server. A page is a handler, a view that holds
// what it shows, and a file in templates/. There is no build step, and the content security policy
// allows neither inline scripts nor inline styles: those are files in static/.
package pages

import (
	"net/http"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

// Handler serves the pages. Each method leaves it to its caller to answer with the error that it returns.
type Handler struct {
	Reader     storage.Reader
	Recordings storage.Recordings
	// Listeners returns where this process takes data, for the page that tells how to connect.
	Listeners func() Listeners
}

// Routes returns the handlers by their pattern for [http.ServeMux].
func (h Handler) Routes() map[string]func(http.ResponseWriter, *http.Request) error {
	return map[string]func(http.ResponseWriter, *http.Request) error{
		"GET /{$}":             h.requests,
		"GET /requests":        h.requests,
		"GET /statistics":      h.statistics,
		"GET /lookup":          h.lookUp,
		"GET /traces/{id}":     h.trace,
		"GET /services":        h.services,
		"GET /services/{name}": h.service,
		"GET /errors":          h.errorList,
		"GET /errors/{id}":     h.errorGroup,
		"GET /connect":         h.connect,

		"GET /recordings":            h.recordings,
		"POST /recordings":           h.startRecording,
		"GET /recordings/{id}":       h.recording,
		"POST /recordings/{id}/stop": h.stopRecording,
	}
}

// ShowProblem answers with a page that words an error.
func ShowProblem(w http.ResponseWriter, r *http.Request, worded *problem.Error) error {
	view := struct{ Title, Message string }{Title: http.StatusText(worded.Status), Message: worded.Message}
	return show(w, r, worded.Status, "failure.html", view)
}
