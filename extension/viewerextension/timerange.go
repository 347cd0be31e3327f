package viewerextension

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

const (
	day          = 24 * time.Hour
	defaultRange = "1h"
	longestRange = 3660 * day
)

var rangePresets = []string{"15m", "1h", "6h", "24h", "7d", "30d"}

// A range stays within the years that 64 bits of nanoseconds hold.
var earliestTime, latestTime = time.Unix(0, 0).UTC(), time.Date(2262, 1, 1, 0, 0, 0, -1, time.UTC)

// timeRange is the range of a view, and the data of the template "range".
type timeRange struct {
	storage.Range
	// Last is a length such as "1h" for a range that ends now, and otherwise empty.
	Last string
	// URL is the view without its range and its place in a list.
	URL pageURL
}

// parseRange reads from and to, or else range. With one of from and to, range gives the length.
func parseRange(r *http.Request) (timeRange, error) {
	values := r.URL.Query()
	t := timeRange{Last: cmp.Or(values.Get("range"), defaultRange), URL: urlOf(r).Without("range", "from", "to", "page")}
	length, err := parseLength(t.Last)
	if err != nil {
		return t, err
	}
	t.To = time.Now().UTC().Truncate(time.Second).Add(time.Second)
	from, to := values.Get("from"), values.Get("to")
	if to != "" {
		if t.To, err = parseTime(to, time.UTC); err != nil {
			return t, err
		}
	}
	t.From = t.To.Add(-length)
	if from != "" {
		if t.From, err = parseTime(from, time.UTC); err != nil {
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
		return t, badRequest("The time range must start before it ends: it is from %s to %s UTC.", formatTime(t.From), formatTime(t.To))
	}
	return t, nil
}

func parseLength(text string) (time.Duration, error) {
	length, err := time.ParseDuration(text)
	if days, ok := strings.CutSuffix(text, "d"); ok {
		var n uint64
		n, err = strconv.ParseUint(days, 10, 16)
		length = time.Duration(n) * day
	}
	if err != nil || length < time.Second || length > longestRange {
		return 0, badRequest("The range %q is not a length from 1s to 3660d, such as 15m, 6h or 7d.", text)
	}
	return length, nil
}

// parseTime takes RFC 3339, or a leading part of it in the zone, and returns it in UTC.
func parseTime(text string, zone *time.Location) (time.Time, error) {
	normal := strings.TrimSpace(text)
	if len(normal) > 10 && normal[10] == ' ' {
		normal = normal[:10] + "T" + normal[11:]
	}
	normal = strings.ReplaceAll(normal, " ", "+") // the plus of an offset that nobody escaped
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.ParseInLocation(layout, normal, zone); err == nil && !t.Before(earliestTime) && !t.After(latestTime) {
			return t.UTC(), nil
		}
	}
	return time.Time{}, badRequest("%q is not a time from 1970 to 2261, such as 2026-03-01T12:00:00Z.", text)
}

// withRange is the view over a fixed range.
func (u pageURL) withRange(r storage.Range) pageURL {
	return u.Without("range").With("from", r.From.UTC().Format(time.RFC3339Nano)).With("to", r.To.UTC().Format(time.RFC3339Nano))
}

// Presets links the ranges that end now.
func (t timeRange) Presets() []navItem {
	items := make([]navItem, len(rangePresets))
	for i, last := range rangePresets {
		items[i] = navItem{last, t.URL.With("range", last).String(), last == t.Last}
	}
	return items
}

// Earlier links the range of the same length before this one.
func (t timeRange) Earlier() pageURL {
	return t.URL.withRange(storage.Range{From: t.From.Add(-t.To.Sub(t.From)), To: t.From})
}

// Later links the range of the same length after this one.
func (t timeRange) Later() pageURL {
	return t.URL.withRange(storage.Range{From: t.To, To: t.To.Add(t.To.Sub(t.From))})
}

// label words the range.
func (t timeRange) label(zone *time.Location) string {
	from, to, clock := t.From.In(zone), t.To.In(zone), "15:04"
	if t.Last == "" && (from.Second() != 0 || to.Second() != 0) {
		clock = time.TimeOnly
	}
	start, end := from.Format(time.DateOnly+" "+clock), to.Format(time.DateOnly+" "+clock)
	if from.Format(time.DateOnly) == to.Format(time.DateOnly) {
		end = to.Format(clock)
	}
	if zoneLabel(from) != zoneLabel(to) {
		start += " " + zoneLabel(from)
	}
	return start + " – " + end + " " + zoneLabel(to)
}

// hourUpTo is the hour whose last minute has that time.
func hourUpTo(newest time.Time) storage.Range {
	hour := storage.Range{To: newest.Truncate(time.Minute).Add(time.Minute)}
	// Agents with no clock send 1970, and a range starts no earlier.
	hour.From = time.Unix(max(0, hour.To.Add(-time.Hour).Unix()), 0).UTC()
	return hour
}
