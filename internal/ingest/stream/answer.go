package stream

import (
	"encoding/json"
	"net/http"
	"strconv"
	"unicode/utf8"
)

// An answer stays small whatever was sent: clients log it, and a large one has
// sent the Elastic .NET agent into a loop.
const (
	maxEventErrors  = 5
	maxDocumentSize = 256
	maxMessageSize  = 512
)

type answer struct {
	Errors   []answerError `json:"errors,omitempty"`
	Accepted int           `json:"accepted"`
}

type answerError struct {
	Message  string `json:"message"`
	Document string `json:"document,omitempty"`
}

func newAnswerError(message string, document []byte) answerError {
	return answerError{Message: cut([]byte(message), maxMessageSize), Document: cut(document, maxDocumentSize)}
}

// cut shortens text to about limit bytes, between two characters.
func cut(text []byte, limit int) string {
	if len(text) <= limit {
		return string(text)
	}
	end := limit
	for end > limit-utf8.UTFMax && !utf8.RuneStart(text[end]) {
		end--
	}
	return string(text[:end]) + "…"
}

// WriteError refuses a request without reading it, in the shape of a stream's answer.
func WriteError(w http.ResponseWriter, r *http.Request, message string, status int) {
	write := func() { WriteJSON(w, status, answer{Errors: []answerError{newAnswerError(message, nil)}}) }
	if writer, ok := r.Context().Value(errorWriterKey{}).(ErrorWriter); ok {
		write = func() { writer(w, r, cut([]byte(message), maxMessageSize), status) }
	}
	if r.ContentLength == 0 {
		write()
		return
	}
	answerEarly(w, r, write)
}

// WriteJSON answers with value, which must be one that encoding/json takes.
func WriteJSON(w http.ResponseWriter, status int, value any) {
	text, err := json.Marshal(value)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	text = append(text, '\n')
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Content-Length", strconv.Itoa(len(text)))
	w.WriteHeader(status)
	_, _ = w.Write(text) // the client has gone, and there is nobody else to tell
}
