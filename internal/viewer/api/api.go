// Package api is the viewer's answers for programs: JSON under /api/v1, and the CSV file.
//
// Most answers are a function of a [storage.Reader] and url.Values that returns a type with JSON
// names, so pages and commands can ask the same questions without HTTP. Those names are
// documented in docs/viewer-api.md, and never change.
package api

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/spanfold/spanfold/internal/storage"
)

// Handler serves the API's routes. Each method leaves it to its caller to answer with the error that it returns.
type Handler struct {
	Reader     storage.Reader
	Recordings storage.Recordings
}

// Routes returns the handlers by their pattern for [http.ServeMux].
func (h Handler) Routes() map[string]func(http.ResponseWriter, *http.Request) error {
	return map[string]func(http.ResponseWriter, *http.Request) error{
		"GET /api/v1/pools":           asJSON(h.pools),
		"GET " + requestsPath:         withParameters(h.Reader, Requests),
		"GET /requests.csv":           h.requestsCSV,
		"GET /api/v1/statistics":      withParameters(h.Reader, Statistics),
		"GET /api/v1/calls":           withParameters(h.Reader, Calls),
		"GET " + logsPath:             withParameters(h.Reader, Logs),
		"GET /api/v1/explain":         withParameters(h.Reader, Explain),
		"GET /api/v1/traces/{id}":     h.trace,
		"GET /api/v1/services":        withParameters(h.Reader, Services),
		"GET /api/v1/services/{name}": asJSON(h.service),
		"GET /api/v1/errors":          withParameters(h.Reader, Errors),
		"GET /api/v1/errors/{id}":     asJSON(h.errorGroup),

		"GET /api/v1/applications":          asJSON(h.applications),
		"GET /api/v1/recordings":            asJSON(h.recordings),
		"POST /api/v1/recordings":           h.startRecording,
		"GET /api/v1/recordings/{id}":       asJSON(h.recording),
		"POST /api/v1/recordings/{id}/stop": asJSON(h.stopRecording),
	}
}

// asJSON makes a handler that answers with what read returns.
func asJSON[Answer any](read func(*http.Request) (Answer, error)) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		answer, err := read(r)
		if err != nil {
			return err
		}
		return writeJSON(w, http.StatusOK, answer)
	}
}

// withParameters is asJSON for a question that has only the parameters of its address.
func withParameters[Answer any](
	reader storage.Reader, ask func(context.Context, storage.Reader, url.Values) (Answer, error),
) func(http.ResponseWriter, *http.Request) error {
	return asJSON(func(r *http.Request) (Answer, error) { return ask(r.Context(), reader, r.URL.Query()) })
}

// writeJSON writes nothing if it returns an error.
func writeJSON(w http.ResponseWriter, status int, answer any) error {
	body, err := json.Marshal(answer)
	if err != nil {
		return fmt.Errorf("encoding the answer: %w", err)
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // fails only when the client has gone
	return nil
}

// WriteError answers with the API's form of an error.
func WriteError(w http.ResponseWriter, status int, message string) {
	_ = writeJSON(w, status, map[string]string{"error": message}) // text can always be encoded
}

// Serves reports whether a request is for an address under /api/, where errors are JSON too.
func Serves(r *http.Request) bool { return strings.HasPrefix(r.URL.Path, "/api/") }
