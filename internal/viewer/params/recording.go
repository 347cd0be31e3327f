package params

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"time"
	"unicode/utf8"

	"github.com/spanfold/spanfold/internal/model/recordinglevel"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

const (
	// MaxRecordingBody bounds the form or the JSON that asks for a session, in bytes.
	MaxRecordingBody = 64 << 10
	// maxRecordingText is the protocol's limit on names, in characters.
	maxRecordingText                       = 1024
	minRecordingLength, maxRecordingLength = time.Second, 7 * day
)

// recordingLevel is a level's name, or its number.
type recordingLevel string

func (l *recordingLevel) UnmarshalJSON(data []byte) error {
	err := json.Unmarshal(data, (*string)(l))
	if err != nil { // it is no string, so Validate reads it as a number
		*l = recordingLevel(data)
	}
	return nil
}

// RecordingInput asks for a session, in a form or as JSON.
type RecordingInput struct {
	Application string         `json:"application"`
	Tier        string         `json:"tier"`
	Filter      string         `json:"filter"`
	Level       recordingLevel `json:"level"`
	Duration    string         `json:"duration"`
}

func defaultRecordingInput() RecordingInput { return RecordingInput{Level: "detail", Duration: "15m"} }

// RecordingFromForm reads the fields of a form, and fills in the defaults.
func RecordingFromForm(form url.Values) RecordingInput {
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

// RecordingFromJSON reads one JSON object, and fills in the defaults.
func RecordingFromJSON(body io.Reader) (RecordingInput, error) {
	in := defaultRecordingInput()
	decoder := json.NewDecoder(body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&in); err != nil {
		return in, UnreadableRecording(err)
	}
	_, err := decoder.Token()
	if !errors.Is(err, io.EOF) {
		return in, problem.BadRequest("The body must be one JSON object, with nothing after it.")
	}
	return in, nil
}

// UnreadableRecording words the error of reading a body that asks for a session.
func UnreadableRecording(err error) error {
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return problem.New(http.StatusRequestEntityTooLarge, "The body may have 64 KiB at most.")
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return problem.BadRequest("%s must be a string.", wrong.Field)
	}
	return problem.BadRequest("The body must give application, filter and perhaps tier, level and duration: %v.", err)
}

// Validate returns whom to record, and for how long.
func (in RecordingInput) Validate() (storage.RecordingTarget, time.Duration, error) {
	r := storage.RecordingTarget{Application: in.Application, Tier: in.Tier, Filter: in.Filter}
	for _, field := range []struct{ name, text string }{{"application", in.Application}, {"tier", in.Tier}, {"filter", in.Filter}} {
		switch {
		case field.text == "" && field.name != "tier":
			return r, 0, problem.BadRequest("%s must be set.", field.name)
		case utf8.RuneCountInString(field.text) > maxRecordingText:
			return r, 0, problem.BadRequest("%s may have %d characters at most.", field.name, maxRecordingText)
		case !storage.IsStorable(field.text):
			return r, 0, problem.BadRequest("%s must be UTF-8 text, without NUL.", field.name)
		}
	}
	level, known := recordinglevel.Parse(string(in.Level))
	if !known {
		return r, 0, problem.BadRequest("level must be %s, not %.40q.", recordinglevel.Choices, in.Level)
	}
	r.Level = level
	length, err := parseLength(in.Duration)
	if err != nil || length < minRecordingLength || length > maxRecordingLength {
		return r, 0, problem.BadRequest("duration must be from 1s to 7d, such as 15m, not %.40q.", in.Duration)
	}
	return r, length, nil
}
