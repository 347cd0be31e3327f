package storage

import (
	"math"
	"time"
)

// Bucket is the period in which stored statistics count requests.
const Bucket = 10 * time.Minute

const day = 24 * time.Hour

// Range is the times from From up to, but without, To.
type Range struct{ From, To time.Time }

// Length is the time from From to To.
func (r Range) Length() time.Duration { return r.To.Sub(r.From) }

// Equal reports whether both ranges have the same bounds.
func (r Range) Equal(other Range) bool { return r.From.Equal(other.From) && r.To.Equal(other.To) }

// Covers reports whether all of the other range lies in this one.
func (r Range) Covers(other Range) bool { return !other.From.Before(r.From) && !other.To.After(r.To) }

// IsLong reports whether the range is over two days. Statistics count such a range in whole hours.
func (r Range) IsLong() bool { return r.Length() > 2*day }

// WholeBuckets widens a range to the buckets that it touches, and a long one to whole hours.
func (r Range) WholeBuckets() Range {
	r = r.widened(Bucket)
	if r.IsLong() {
		return r.widened(time.Hour)
	}
	return r
}

// IsShort reports whether statistics count the range to the minute.
func (r Range) IsShort() bool { return r.Length() <= 6*time.Hour }

// Counted returns the range that statistics count for this one, and the shortest step that their series may have.
func (r Range) Counted() (counted Range, finest time.Duration) {
	if r.IsShort() {
		return r.widened(time.Minute), time.Minute
	}
	return r.WholeBuckets(), Bucket
}

func (r Range) widened(unit time.Duration) Range {
	return Range{From: r.From.Truncate(unit), To: r.To.Add(unit - 1).Truncate(unit)}
}

// Nanoseconds returns the bounds in nanoseconds since 1970. They are kept within the times that
// an int64 holds, and to is always greater than from.
func (r Range) Nanoseconds() (from, to int64) {
	// Sub saturates where UnixNano would wrap around.
	epoch := time.Unix(0, 0)
	from = min(max(int64(r.From.Sub(epoch)), 0), math.MaxInt64-1)
	return from, max(int64(r.To.Sub(epoch)), from+1)
}

var roundSteps = []time.Duration{
	time.Second, 2 * time.Second, 5 * time.Second, 10 * time.Second, 15 * time.Second, 30 * time.Second,
	time.Minute, 2 * time.Minute, 5 * time.Minute, 10 * time.Minute, 20 * time.Minute, 30 * time.Minute,
	time.Hour, 2 * time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour,
}

// RoundStep returns the shortest round step, such as 5 minutes, that divides a length into at most that many parts.
func RoundStep(length time.Duration, parts int) time.Duration {
	least := length / time.Duration(parts)
	for _, step := range roundSteps {
		if step >= least {
			return step
		}
	}
	return (least + day - 1) / day * day
}
