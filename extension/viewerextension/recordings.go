package viewerextension

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/store"
	"github.com/spanfold/spanfold/internal/store/query"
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

func viewRecording(r store.Recording, now time.Time) recordingView {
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

func (r *recordingView) count(ctx context.Context, tx *store.Tx) error {
	count, err := query.CountRecorded(ctx, tx, r.ID)
	r.Recorded, r.Capped = min(count, query.MaxRecordedCount), count > query.MaxRecordedCount
	return err
}

// recordingList has the running sessions, and then those that ended last.
type recordingList struct {
	Recordings []recordingView `json:"recordings"`
	Cut        bool            `json:"truncated"`
}

func (l *recordingList) read(ctx context.Context, tx *store.Tx) error {
	now := time.Now()
	running, err := tx.RunningRecordings(ctx, now)
	if err != nil {
		return err
	}
	ended, err := tx.EndedRecordings(ctx, now, endedRecordingsShown+1)
	if err != nil {
		return err
	}
	l.Recordings, l.Cut = []recordingView{}, len(ended) > endedRecordingsShown
	for _, r := range append(running, ended[:min(len(ended), endedRecordingsShown)]...) {
		view := viewRecording(r, now)
		if err := view.count(ctx, tx); err != nil {
			return err
		}
		l.Recordings = append(l.Recordings, view)
	}
	return nil
}

type applicationList struct {
	Applications []query.Application `json:"applications"`
	Cut          bool                `json:"truncated"`
}

func (l *applicationList) read(ctx context.Context, tx *store.Tx) (err error) {
	l.Applications, l.Cut, err = query.Applications(ctx, tx)
	return err
}

// recordingDetail is a session with a page of its requests.
type recordingDetail struct {
	recordingView
	Requests []query.RecordedRequest `json:"requests"`
	Next     string                  `json:"next,omitempty"`
}

func (v *viewer) readRecording(r *http.Request) (d recordingDetail, err error) {
	ctx := r.Context()
	err = v.reader.Read(ctx, func(tx *store.Tx) error {
		found, err := tx.Recording(ctx, r.PathValue("id"))
		if err != nil {
			return err
		}
		d.recordingView = viewRecording(found, time.Now())
		if d.Requests, d.Next, err = query.Recorded(ctx, tx, d.ID, r.URL.Query().Get("before"), recordedPerPage); err != nil {
			return err
		}
		return d.count(ctx, tx)
	})
	return d, wordRecordingError(err)
}

func (v *viewer) recorder() store.Recorder {
	return store.NewRecorder(v.reader, string(v.config.Database))
}

func (v *viewer) startRecording(ctx context.Context, in recordingInput) (store.Recording, error) {
	wanted, length, err := in.validate()
	if err != nil {
		return wanted, err
	}
	started, err := v.recorder().Start(ctx, wanted, length)
	return started, wordRecordingError(err)
}

func (v *viewer) stopRecording(r *http.Request) error {
	_, err := v.recorder().Stop(r.Context(), r.PathValue("id"))
	return wordRecordingError(err)
}

func wordRecordingError(err error) error {
	switch {
	case errors.Is(err, store.ErrNoRecording):
		return notFound("There is no such recording session. An old one is deleted with its data.")
	case errors.Is(err, store.ErrRecordingConflict):
		return &statusError{http.StatusConflict, "The " + err.Error() + "."}
	case errors.Is(err, query.ErrRecordedCursor):
		return badRequest("before must be the value of next in an earlier answer.")
	}
	return err
}

func (v *viewer) recordingsAPI(w http.ResponseWriter, r *http.Request) {
	var list recordingList
	if err := v.reader.Read(r.Context(), func(tx *store.Tx) error { return list.read(r.Context(), tx) }); err != nil {
		v.fail(w, r, err)
		return
	}
	writeJSON(w, list)
}

func (v *viewer) applicationsAPI(w http.ResponseWriter, r *http.Request) {
	var list applicationList
	if err := v.reader.Read(r.Context(), func(tx *store.Tx) error { return list.read(r.Context(), tx) }); err != nil {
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
	var started store.Recording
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
