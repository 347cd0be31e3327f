package viewerextension

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

const (
	endedRecordingsShown = 50
	recordedPerPage      = 100
)

// recordingView is a session as the pages and the API give it.
type recordingView struct {
	ID          string    `json:"id"`
	Application string    `json:"application"`
	Tier        string    `json:"tier"`
	Filter      string    `json:"filter"`
	Level       uint8     `json:"level"`
	Started     time.Time `json:"started"`
	Until       time.Time `json:"until"`
	State       string    `json:"state"`
	// Recorded counts the stored requests; Capped says that there are more.
	Recorded int  `json:"recorded"`
	Capped   bool `json:"recorded_capped"`
}

func viewRecording(r storage.Recording, now time.Time) recordingView {
	state := "ended"
	if r.Running(now) {
		state = "running"
	} else if r.Stopped {
		state = "stopped"
	}
	return recordingView{
		ID: r.ID, Application: r.Application, Tier: r.Tier, Filter: r.Filter, Level: r.Level, Started: r.Started, Until: r.Until, State: state,
	}
}

func viewCountedRecording(r storage.CountedRecording, now time.Time) recordingView {
	view := viewRecording(r.Recording, now)
	view.Recorded, view.Capped = r.Recorded, r.Capped
	return view
}

// recordingList has the running sessions, and then those that ended last.
type recordingList struct {
	Recordings []recordingView `json:"recordings"`
	Cut        bool            `json:"truncated"`
}

func (v *viewer) readRecordings(ctx context.Context) (recordingList, error) {
	now := time.Now()
	found, err := v.reader.ListRecordings(ctx, now, endedRecordingsShown)
	list := recordingList{Recordings: []recordingView{}, Cut: found.Truncated}
	for _, r := range found.Recordings {
		list.Recordings = append(list.Recordings, viewCountedRecording(r, now))
	}
	return list, err
}

// recordingDetail is a session with a page of its requests.
type recordingDetail struct {
	recordingView
	Requests []storage.RecordedRequest `json:"requests"`
	Next     string                    `json:"next,omitempty"`
}

func (v *viewer) readRecording(r *http.Request) (recordingDetail, error) {
	found, err := v.reader.Recording(r.Context(), storage.RecordingQuery{ID: r.PathValue("id"), Cursor: r.URL.Query().Get("before"), Limit: recordedPerPage})
	detail := recordingDetail{recordingView: viewCountedRecording(found.CountedRecording, time.Now()), Requests: found.Requests, Next: found.Next}
	return detail, wordRecordingError(err)
}

func (v *viewer) startRecording(ctx context.Context, in recordingInput) (storage.Recording, error) {
	wanted, length, err := in.validate()
	if err != nil {
		return storage.Recording{}, err
	}
	started, err := v.reader.StartRecording(ctx, wanted, length)
	return started, wordRecordingError(err)
}

func (v *viewer) stopRecording(r *http.Request) error {
	_, err := v.reader.StopRecording(r.Context(), r.PathValue("id"))
	return wordRecordingError(err)
}

func wordRecordingError(err error) error {
	switch {
	case errors.Is(err, storage.ErrNoRecording):
		return notFound("There is no such recording session. An old one is deleted with its data.")
	case errors.Is(err, storage.ErrRecordingConflict):
		return &statusError{http.StatusConflict, "The " + err.Error() + "."}
	case errors.Is(err, storage.ErrRecordedCursor):
		return badRequest("before must be the value of next in an earlier answer.")
	}
	return err
}

func (v *viewer) recordingsAPI(w http.ResponseWriter, r *http.Request) {
	list, err := v.readRecordings(r.Context())
	if err != nil {
		v.fail(w, r, err)
		return
	}
	writeJSON(w, list)
}

func (v *viewer) applicationsAPI(w http.ResponseWriter, r *http.Request) {
	list, err := v.reader.Applications(r.Context())
	if err != nil {
		v.fail(w, r, err)
		return
	}
	writeJSON(w, list)
}

func (v *viewer) recordingAPI(w http.ResponseWriter, r *http.Request) {
	detail, err := v.readRecording(r)
	if err != nil {
		v.fail(w, r, err)
		return
	}
	writeJSON(w, detail)
}

func (v *viewer) startRecordingAPI(w http.ResponseWriter, r *http.Request) {
	var started storage.Recording
	in, err := readRecordingJSON(w, r)
	if err == nil {
		started, err = v.startRecording(r.Context(), in)
	}
	if err != nil {
		v.fail(w, r, err)
		return
	}
	w.Header().Set("Location", "/api/v1/recordings/"+started.ID)
	writeJSONStatus(w, http.StatusCreated, viewRecording(started, started.Started))
}

func (v *viewer) stopRecordingAPI(w http.ResponseWriter, r *http.Request) {
	if err := v.stopRecording(r); err != nil {
		v.fail(w, r, err)
		return
	}
	v.recordingAPI(w, r)
}
