package params

import (
	"cmp"
	"net/url"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/fileformat/duration"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

const (
	day          = 24 * time.Hour
	defaultRange = "1h"
	longestRange = 3660 * day
)

// A range stays within the years that 64 bits of nanoseconds hold.
var earliestTime, latestTime = time.Unix(0, 0).UTC(), time.Date(2262, 1, 1, 0, 0, 0, -1, time.UTC)

var timeLayouts = []string{
	time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly,
}

// TimeRange is the range that a view asks for.
type TimeRange struct {
	storage.Range
	// Last is a length such as "1h" for a range that ends now, and otherwise empty.
	Last string
}

// Range reads from and to, or else range. With only one of from and to, range gives the length.
func Range(values url.Values) (TimeRange, error) {
	t := TimeRange{Last: cmp.Or(values.Get("range"), defaultRange)}
	length, err := parseLength(t.Last)
	if err != nil {
		return t, err
	}
	t.To = time.Now().UTC().Truncate(time.Second).Add(time.Second)
	from, to := values.Get("from"), values.Get("to")
	if to != "" {
		t.To, err = Time(to, time.UTC)
		if err != nil {
			return t, err
		}
	}
	t.From = t.To.Add(-length)
	if from != "" {
		t.From, err = Time(from, time.UTC)
		if err != nil {
			return t, err
		}
		if to == "" && values.Get("range") != "" {
			t.To = t.From.Add(length)
		}
	}
	if from != "" || to != "" {
		t.Last = ""
	}
	if t.From.Before(earliestTime) {
		t.From = earliestTime
	}
	if t.To.After(latestTime) {
		t.To = latestTime
	}
	if !t.From.Before(t.To) {
		return t, problem.BadRequest("The time range must start before it ends: it is from %s to %s UTC.", format.Time(t.From), format.Time(t.To))
	}
	return t, nil
}

func parseLength(text string) (time.Duration, error) {
	length, err := duration.Parse(text)
	if err != nil || length < time.Second || length > longestRange {
		return 0, problem.BadRequest("The range %q is not a length from 1s to 3660d, such as 15m, 6h or 7d.", text)
	}
	return length, nil
}

// Time reads RFC 3339 or a leading part of it, and returns the time in UTC. Text without an offset is in the zone.
func Time(text string, zone *time.Location) (time.Time, error) {
	normal := strings.NewReplacer(" UTC", "Z", " +", "+", " -", "-").Replace(strings.ToUpper(strings.TrimSpace(text)))
	if len(normal) > 10 && normal[10] == ' ' {
		normal = normal[:10] + "T" + normal[11:]
	}
	normal = strings.ReplaceAll(normal, " ", "+") // in a URL, an offset's unescaped plus reads as a space
	for _, layout := range timeLayouts {
		if t, err := time.ParseInLocation(layout, normal, zone); err == nil && !t.Before(earliestTime) && !t.After(latestTime) {
			return t.UTC(), nil
		}
	}
	return time.Time{}, problem.BadRequest("%q is not a time from 1970 to 2261, such as 2026-03-01T12:00:00Z.", text)
}
