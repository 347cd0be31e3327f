package cli

import (
	"errors"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/fileformat/duration"
)

const sinceExamples = "90m, 24h, 7d, 2026-03-01 or 2026-03-01T12:00:00+01:00 (UTC without a zone)"

// sinceFlag is a time, given as such or as a duration before now.
type sinceFlag struct{ time.Time }

func (*sinceFlag) Type() string { return "duration|time" }

func (f *sinceFlag) String() string {
	if f.IsZero() {
		return ""
	}
	return f.UTC().Format(time.RFC3339)
}

func (f *sinceFlag) Set(text string) (err error) {
	f.Time, err = parseSince(text, time.Now())
	return err
}

func parseSince(text string, now time.Time) (time.Time, error) {
	text = strings.TrimSpace(text)
	since, ok := parseTime(text)
	if !ok {
		ago, err := duration.Parse(text)
		since, ok = now.Add(-ago), err == nil
	}
	switch {
	case !ok:
		return time.Time{}, errors.New("give a duration or a time, such as " + sinceExamples)
	case since.After(now):
		return time.Time{}, errors.New("that is in the future: give a time that has passed, or a positive duration")
	case since.Before(time.Unix(0, 0)): // before any span
		return time.Time{}, nil
	}
	return since, nil
}

func parseTime(text string) (time.Time, bool) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly} {
		if parsed, err := time.Parse(layout, strings.Replace(text, " ", "T", 1)); err == nil {
			return parsed, true
		}
	}
	return time.Time{}, false
}
