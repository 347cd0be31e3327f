package api

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/params"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

const (
	maxEndedRecordings = 50
	recordedPerPage    = 100
)

// RecordingState tells whether applications obey a session.
type RecordingState string

// The states. A session has ended when its time is up.
const (
	Running RecordingState = "running"
	Stopped RecordingState = "stopped"
	Ended   RecordingState = "ended"
)

// Session is a recording session.
type Session struct {
	ID          string         `json:"id"`
	Application string         `json:"application"`
	Tier        string         `json:"tier"`
	Filter      string         `json:"filter"`
	Level       uint8          `json:"level"`
	Started     time.Time      `json:"started"`
	Until       time.Time      `json:"until"`
	State       RecordingState `json:"state"`
	// Recorded counts the stored requests; Capped says that there are more.
	Recorded int  `json:"recorded"`
	Capped   bool `json:"recorded_capped"`
}

func sessionOf(r storage.CountedRecording, now time.Time) Session {
	state := Ended
	if r.Running(now) {
		state = Running
	} else if r.Stopped {
		state = Stopped
	}
	return Session{
		ID: r.ID, Application: r.Application, Tier: r.Tier, Filter: r.Filter, Level: r.Level,
		Started: r.Started, Until: r.Until, State: state, Recorded: r.Recorded, Capped: r.Capped,
	}
}

// RecordingList has the running sessions, and then those that ended last.
type RecordingList struct {
	Recordings []Session `json:"recordings"`
	Truncated  bool      `json:"truncated"`
}

// Recordings lists the stored sessions.
func Recordings(ctx context.Context, recordings storage.Recordings) (RecordingList, error) {
	now := time.Now()
	found, err := recordings.ListRecordings(ctx, now, maxEndedRecordings)
	list := RecordingList{Recordings: []Session{}, Truncated: found.Truncated}
	for _, r := range found.Recordings {
		list.Recordings = append(list.Recordings, sessionOf(r, now))
	}
	return list, err
}

// RecordingDetail is a session with a page of its requests.
type RecordingDetail struct {
	Session
	Requests []storage.RecordedRequest `json:"requests"`
	// Next is the value of the parameter before that gives the next page.
	Next string `json:"next,omitempty"`
}

// Recording describes the session with that id.
func Recording(ctx context.Context, recordings storage.Recordings, id string, values url.Values) (RecordingDetail, error) {
	found, err := recordings.Recording(ctx, storage.RecordingQuery{ID: id, Cursor: values.Get("before"), Limit: recordedPerPage})
	if err != nil {
		return RecordingDetail{}, wordRecordingError(err)
	}
	return RecordingDetail{Session: sessionOf(found.CountedRecording, time.Now()), Requests: found.Requests, Next: found.Next}, nil
}

// StartRecording checks the input, and starts a session.
func StartRecording(ctx context.Context, recordings storage.Recordings, input params.RecordingInput) (Session, error) {
	target, duration, err := input.Validate()
	if err != nil {
		return Session{}, err
	}
	started, err := recordings.StartRecording(ctx, target, duration)
	if err != nil {
		return Session{}, wordRecordingError(err)
	}
	return sessionOf(storage.CountedRecording{Recording: started}, started.Started), nil
}

// StopRecording ends a session, unless it is over already.
func StopRecording(ctx context.Context, recordings storage.Recordings, id string) error {
	_, err := recordings.StopRecording(ctx, id)
	return wordRecordingError(err)
}

func wordRecordingError(err error) error {
	switch {
	case errors.Is(err, storage.ErrNoRecording):
		return problem.NotFound("There is no such recording session. An old one is deleted with its data.")
	case errors.Is(err, storage.ErrRecordingConflict):
		return problem.New(http.StatusConflict, "The %v.", err)
	case errors.Is(err, storage.ErrRecordedCursor):
		return problem.BadRequest("before must be the value of next in an earlier answer.")
	}
	return err
}

func (h Handler) applications(r *http.Request) (storage.ApplicationList, error) {
	return h.Reader.Applications(r.Context())
}

func (h Handler) recordings(r *http.Request) (RecordingList, error) {
	return Recordings(r.Context(), h.Recordings)
}

func (h Handler) recording(r *http.Request) (RecordingDetail, error) {
	return Recording(r.Context(), h.Recordings, r.PathValue("id"), r.URL.Query())
}

func (h Handler) startRecording(w http.ResponseWriter, r *http.Request) error {
	input, err := params.RecordingFromJSON(http.MaxBytesReader(w, r.Body, params.MaxRecordingBody))
	if err != nil {
		return err
	}
	started, err := StartRecording(r.Context(), h.Recordings, input)
	if err != nil {
		return err
	}
	w.Header().Set("Location", "/api/v1/recordings/"+started.ID)
	return writeJSON(w, http.StatusCreated, started)
}

func (h Handler) stopRecording(r *http.Request) (RecordingDetail, error) {
	err := StopRecording(r.Context(), h.Recordings, r.PathValue("id"))
	if err != nil {
		return RecordingDetail{}, err
	}
	return h.recording(r)
}
