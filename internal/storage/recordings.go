package storage

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"time"
)

const (
	// MaxRunningRecordings bounds what an application is sent with each poll.
	MaxRunningRecordings = 100
	// MaxRecordedCount is where counting a session's requests ends.
	MaxRecordedCount = 1000
)

var (
	// ErrNoRecording is the answer for an id that no stored recording session has.
	ErrNoRecording = errors.New("there is no such recording session; an old one is deleted with its data")
	// ErrRecordingConflict means that the sessions that are running leave no room for a new one.
	ErrRecordingConflict = errors.New("session was not started")
	// ErrRecordedCursor refuses a cursor that no earlier answer gave.
	ErrRecordedCursor = errors.New("before must be the value of next in an earlier answer")
)

// Recordings keeps the recording sessions that users start in the viewer, and that the
// app_telemetry receiver hands to applications. The two may be different processes.
//
// The rules of [Reader] hold here too, except that StartRecording and StopRecording write. They
// never create a database or its tables, and hold up a writer only for a moment.
type Recordings interface {
	// StartRecording stores a session that runs from now on for that long, and returns it. It
	// returns an error that wraps [ErrRecordingConflict] if a running session has the same target,
	// or [MaxRunningRecordings] are running. A backend without locks may let through two calls
	// that race.
	StartRecording(ctx context.Context, target RecordingTarget, duration time.Duration) (Recording, error)

	// StopRecording ends a session, and returns it. One that is over already stays as it is.
	// An unknown or malformed id gives [ErrNoRecording].
	StopRecording(ctx context.Context, id string) (Recording, error)

	// RunningRecordings returns the sessions that applications are to obey at that time, the latest
	// first. Every receiver asks this each second, so it must be cheap.
	RunningRecordings(ctx context.Context, now time.Time) ([]Recording, error)

	// ListRecordings returns the sessions running at that time, the latest first, and then up to
	// maxEnded of those that ended last.
	ListRecordings(ctx context.Context, now time.Time, maxEnded int) (RecordingList, error)

	// Recording returns a session with a page of the requests that it recorded. An unknown or
	// malformed id gives [ErrNoRecording], and a malformed cursor [ErrRecordedCursor].
	Recording(ctx context.Context, query RecordingQuery) (RecordingDetail, error)
}

// RecordingTarget says whom a session records, and in how much detail.
type RecordingTarget struct {
	// Tier is empty for every tier of the application. Filter is one filter value, such as a user.
	Application, Tier, Filter string
	Level                     uint8
}

// Recording is a recording session: it raises an application's level for one filter value, for a time.
type Recording struct {
	ID string
	RecordingTarget
	// Until is in whole seconds. For a session that was stopped, it is that moment.
	Started, Until time.Time
	Stopped        bool
}

// NewRecording returns a session with a new id that starts now, for a backend to store.
func NewRecording(target RecordingTarget, duration time.Duration) Recording {
	var random [6]byte
	_, _ = rand.Read(random[:]) // never fails
	now := time.Now().UTC()
	return Recording{ID: fmt.Sprintf("rec-%x", random), RecordingTarget: target, Started: now, Until: now.Add(duration).Round(time.Second)}
}

var recordingID = regexp.MustCompile(`^rec-[0-9a-f]{12}$`)

// IsRecordingID tells the ids of stored sessions from those that a receiver's configuration names.
func IsRecordingID(id string) bool { return recordingID.MatchString(id) }

// Running reports whether applications are to obey the session.
func (r Recording) Running(now time.Time) bool { return !r.Stopped && r.Until.After(now) }

// CountedRecording is a session with the number of stored requests that it recorded.
type CountedRecording struct {
	Recording
	// Recorded is at most [MaxRecordedCount], and Capped tells that there are more.
	Recorded int
	Capped   bool
}

// RecordingList is the answer of [Recordings.ListRecordings].
type RecordingList struct {
	Recordings []CountedRecording
	// Truncated tells that sessions which ended earlier were left out.
	Truncated bool
}

// RecordingQuery asks for a session and up to Limit of its requests.
type RecordingQuery struct {
	ID string
	// Cursor is empty for the first page, and otherwise the Next of the page before.
	Cursor string
	Limit  int
}

// RecordingDetail is the answer to a [RecordingQuery].
type RecordingDetail struct {
	CountedRecording
	// Requests has the latest first, and is never nil.
	Requests []RecordedRequest
	// Next is the cursor of the next page, and empty on the last. Only the backend knows its form.
	Next string
}

// RecordedRequest is the root span of a request that a session recorded.
type RecordedRequest struct {
	TraceID  string        `json:"trace_id"`
	SpanID   string        `json:"span_id"`
	Start    time.Time     `json:"start_time"`
	Service  string        `json:"service_name"`
	Name     string        `json:"request_name"`
	Duration time.Duration `json:"duration_ns"`
	Failed   bool          `json:"failed"`
}

// ApplicationList is the applications that a session could be started for.
type ApplicationList struct {
	// Applications are sorted by name and tier, and never nil.
	Applications []Application `json:"applications"`
	// Truncated tells that a limit may have left applications or filter values out.
	Truncated bool `json:"truncated"`
}

// Application is a tier of an app.telemetry application that has sent data.
type Application struct {
	Name string `json:"name"`
	Tier string `json:"tier"`
	// FilterValues are those that its instances registered, sorted. It is never nil.
	FilterValues []string `json:"filter_values"`
}
