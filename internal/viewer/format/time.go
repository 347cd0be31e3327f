package format

import (
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
)

const day = 24 * time.Hour

// Time writes a time in its own zone, to the millisecond.
func Time(t time.Time) string { return t.Format("2006-01-02 15:04:05.000") }

// Duration writes a duration in milliseconds.
func Duration(d time.Duration) string { return Millis(float64(d) / float64(time.Millisecond)) }

// Zone names the offset of a time, as CEST or else as UTC+04.
func Zone(t time.Time) string {
	name, _ := t.Zone()
	if strings.IndexAny(name, "+-") == 0 {
		return "UTC" + name
	}
	return name
}

// Period writes a range, with seconds only if one of its ends has any.
func Period(r storage.Range, zone *time.Location) string {
	if r.From.In(zone).Second() != 0 || r.To.In(zone).Second() != 0 {
		return period(r, zone, time.TimeOnly)
	}
	return PeriodInMinutes(r, zone)
}

// PeriodInMinutes writes a range without seconds.
func PeriodInMinutes(r storage.Range, zone *time.Location) string { return period(r, zone, "15:04") }

// period names the day and the zone only once if both ends have the same.
func period(r storage.Range, zone *time.Location, clock string) string {
	from, to := r.From.In(zone), r.To.In(zone)
	start, end := from.Format(time.DateOnly+" "+clock), to.Format(time.DateOnly+" "+clock)
	if from.Format(time.DateOnly) == to.Format(time.DateOnly) {
		end = to.Format(clock)
	}
	if Zone(from) != Zone(to) {
		start += " " + Zone(from)
	}
	return start + " – " + end + " " + Zone(to)
}

// Step writes the length of a step to follow "per", such as "minute" or "2 hours".
func Step(step time.Duration) string {
	unit, word := time.Second, "second"
	switch {
	case step >= day:
		unit, word = day, "day"
	case step >= time.Hour:
		unit, word = time.Hour, "hour"
	case step >= time.Minute:
		unit, word = time.Minute, "minute"
	}
	if step == unit {
		return word
	}
	return Count(int64(step/unit)) + " " + word + "s"
}
