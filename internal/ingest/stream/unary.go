package stream

import (
	"context"
	"net/http"
	"time"
)

// What a route needs of the server if it takes one message a request, and no stream of lines.

// ErrorWriter answers a refused request in the shape that a route's clients expect.
type ErrorWriter func(w http.ResponseWriter, r *http.Request, message string, status int)

type errorWriterKey struct{}

// WithErrorWriter makes every refusal within next, such as a guard's, go through the writer.
func WithErrorWriter(next http.Handler, writer ErrorWriter) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), errorWriterKey{}, writer)))
	})
}

// UnaryBody reads a request under read_timeout. At shutdown it fails with [ErrInterrupted].
type UnaryBody struct {
	*body
	stopWatching func() bool
}

// OpenBody returns the request's body. Call Finish before answering.
func (s *Server) OpenBody(w http.ResponseWriter, r *http.Request) UnaryBody {
	source := &body{source: r.Body, control: controlOf(w, r)}
	// write_timeout counts from the request's start, and would lose the answer to a slow commit.
	_ = source.control.SetWriteDeadline(time.Time{}) // fails only if the client has gone
	return UnaryBody{body: source, stopWatching: context.AfterFunc(s.stopping, func() { source.interrupt(shutdownGrace) })}
}

// Finish ends reading, and starts the time that the client has to read the answer.
func (b UnaryBody) Finish() {
	b.stopWatching()
	_ = b.close() // Read has returned the same error
	_ = b.control.SetWriteDeadline(time.Now().Add(answerTimeout))
}
