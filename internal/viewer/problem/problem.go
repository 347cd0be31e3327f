// Package problem has the errors that the viewer words for its user. Any other error counts as a fault of the viewer or its database.
package problem

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/spanfold/spanfold/internal/viewer/format"
)

// Error is a failure that is worded for the user, with the HTTP status that it is answered with.
type Error struct {
	Status int
	// Message is one or more whole sentences.
	Message string
}

func (e *Error) Error() string { return e.Message }

// New formats the message as [fmt.Sprintf] does.
func New(status int, message string, args ...any) error {
	return &Error{Status: status, Message: fmt.Sprintf(message, args...)}
}

// BadRequest is a fault in what the user asked.
func BadRequest(message string, args ...any) error {
	return New(http.StatusBadRequest, message, args...)
}

// NotFound says that what the user named is not there.
func NotFound(message string, args ...any) error { return New(http.StatusNotFound, message, args...) }

// NoTrace says that no trace is stored under the id that the user gave.
func NoTrace(id string) error {
	return NotFound("No trace %q is stored. It may not have been sampled, may still be on its way, or may have passed the retention time.",
		format.Cut(id, 64))
}

// IsNotFound reports whether an error is one of [NotFound].
func IsNotFound(err error) bool {
	worded, ok := errors.AsType[*Error](err)
	return ok && worded.Status == http.StatusNotFound
}

// IsBadRequest reports whether an error is one of [BadRequest].
func IsBadRequest(err error) bool {
	worded, ok := errors.AsType[*Error](err)
	return ok && worded.Status == http.StatusBadRequest
}
