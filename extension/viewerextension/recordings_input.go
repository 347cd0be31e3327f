package viewerextension

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spanfold/spanfold/internal/model/recordinglevel"
	"github.com/spanfold/spanfold/internal/storage"
)

const (
	maxRecordingBody = 64 << 10
	// maxRecordingText is the protocol's limit on names, in characters.
	maxRecordingText                       = 1024
	minRecordingLength, maxRecordingLength = time.Second, 7 * day
)

// recordingLevel is a level's name, or its number.
type recordingLevel string

func (l *recordingLevel) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, (*string)(l)) != nil {
		*l = recordingLevel(data)
	}
	return nil
}

// recordingInput asks for a session, in a form or as JSON.
type recordingInput struct {
	Application string         `json:"application"`
	Tier        string         `json:"tier"`
	Filter      string         `json:"filter"`
	Level       recordingLevel `json:"level"`
	Duration    string         `json:"duration"`
}

func defaultRecordingInput() recordingInput { return recordingInput{Level: "detail", Duration: "15m"} }

func recordingInputOf(form url.Values) recordingInput {
	in := defaultRecordingInput()
	in.Application, in.Tier, in.Filter = form.Get("application"), form.Get("tier"), form.Get("filter")
	if level := form.Get("level"); level != "" {
		in.Level = recordingLevel(level)
	}
	if duration := form.Get("duration"); duration != "" {
		in.Duration = duration
	}
	return in
}

func readRecordingForm(w http.ResponseWriter, r *http.Request) (recordingInput, error) {
	r.Body = http.MaxBytesReader(w, r.Body, maxRecordingBody)
	if err := r.ParseForm(); err != nil {
		return defaultRecordingInput(), unreadableRecording(err)
	}
	// Pasted values often come with a space, which nobody sees and nothing would match.
	for _, values := range r.PostForm {
		values[0] = strings.TrimSpace(values[0])
	}
	return recordingInputOf(r.PostForm), nil
}

func readRecordingJSON(w http.ResponseWriter, r *http.Request) (recordingInput, error) {
	in := defaultRecordingInput()
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRecordingBody))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&in); err != nil {
		return in, unreadableRecording(err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return in, badRequest("The body must be one JSON object, with nothing after it.")
	}
	return in, nil
}

func unreadableRecording(err error) error {
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return &statusError{http.StatusRequestEntityTooLarge, "The body may have 64 KiB at most."}
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return badRequest("%s must be a string.", wrong.Field)
	}
	return badRequest("The body must give application, filter and perhaps tier, level and duration: %v.", err)
}

func (in recordingInput) validate() (storage.RecordingTarget, time.Duration, error) {
	r := storage.RecordingTarget{Application: in.Application, Tier: in.Tier, Filter: in.Filter}
	for _, field := range []struct{ name, text string }{{"application", in.Application}, {"tier", in.Tier}, {"filter", in.Filter}} {
		switch {
		case field.text == "" && field.name != "tier":
			return r, 0, badRequest("%s must be set.", field.name)
		case utf8.RuneCountInString(field.text) > maxRecordingText:
			return r, 0, badRequest("%s may have %d characters at most.", field.name, maxRecordingText)
		case !storage.IsStorable(field.text):
			return r, 0, badRequest("%s must be UTF-8 text, without NUL.", field.name)
		}
	}
	var ok bool
	if r.Level, ok = recordinglevel.Parse(string(in.Level)); !ok {
		return r, 0, badRequest("level must be %s, not %.40q.", recordinglevel.Choices, in.Level)
	}
	length, err := parseLength(in.Duration)
	if err != nil || length < minRecordingLength || length > maxRecordingLength {
		return r, 0, badRequest("duration must be from 1s to 7d, such as 15m, not %.40q.", in.Duration)
	}
	return r, length, nil
}
