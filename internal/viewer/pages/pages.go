// Package pages renders the viewer's HTML on the server. A page is a handler, a view that holds
// what it shows, and a file in templates/. There is no build step, and the content security policy
// allows neither inline scripts nor inline styles: those are files in static/.
package pages

import (
	"net/http"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/link"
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
		"GET /{$}":      h.withFilterForm(h.home),
		"GET /services": h.services,
		// Some proxies decode the %2F in a name such as Shop/Web.
		"GET /services/{name...}":    h.service,
		"GET /requests":              h.withFilterForm(h.requests),
		"GET /statistics":            h.withFilterForm(h.statistics),
		"GET /explain":               h.withFilterForm(h.explain),
		"GET /compare":               h.withFilterForm(h.compare),
		"GET /calls":                 h.withFilterForm(h.calls),
		"GET /vitals":                h.withFilterForm(h.vitals),
		"GET /logs":                  h.logs,
		"GET /search":                h.search,
		"GET /lookup":                h.lookUp,
		"GET /column":                h.column,
		"GET /traces/{id}":           h.trace,
		"GET /traces/{id}/consumers": h.consumers,
		"GET /errors":                h.errorList,
		"GET /errors/{id}":           h.errorGroup,
		"GET /connect":               h.connect,

		"GET /recordings":            h.recordings,
		"POST /recordings":           h.startRecording,
		"GET /recordings/{id}":       h.recording,
		"POST /recordings/{id}/stop": h.stopRecording,
	}
}

// ShowProblem answers with a page that words an error.
func ShowProblem(w http.ResponseWriter, r *http.Request, worded *problem.Error) error {
	view := struct {
		Title, Message string
		// Shorter is the same view over less time, if it took too long.
		Shorter link.URL
	}{Title: http.StatusText(worded.Status), Message: worded.Message}
	if worded.Status == http.StatusGatewayTimeout && r.Method == http.MethodGet {
		view.Shorter = link.Of(r).Without("from", "to", "page").With("range", "15m")
	}
	return show(w, r, worded.Status, "failure.html", view)
}
