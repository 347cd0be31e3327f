// Package starttime gives start times to the points of sums and histograms whose senders report none.
// OTLP backends need them to compute rates and to notice that a counter has restarted.
//
// A sender reports across many requests, so a receiver keeps one [Tracker] for all of them.
package starttime

import (
	"hash/maphash"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"go.opentelemetry.io/collector/pdata/pcommon"
)

const (
	// maxSeries bounds a tracker to about 15 MB. The series that was longest unseen is forgotten first.
	maxSeries = 100_000
	// assumedInterval is the default metrics_interval of Elastic's agents.
	assumedInterval = pcommon.Timestamp(30 * time.Second)
)

var seed = maphash.MakeSeed()

// Series identifies a series by a hash of its sender, name and attributes. Start from the zero value.
type Series uint64

// With adds one more part to the identity.
func (s Series) With(part []byte) Series { return s.mix(maphash.Bytes(seed, part)) }

// WithString is With for a string.
func (s Series) WithString(part string) Series { return s.mix(maphash.String(seed, part)) }

// WithNumber is With for a number.
func (s Series) WithNumber(part uint64) Series { return s.mix(maphash.Comparable(seed, part)) }

func (s Series) mix(hash uint64) Series {
	const oddMultiplier = 0x9e3779b97f4a7c15 // makes the order of the parts count
	return s*oddMultiplier + Series(hash)
}

// point is the latest of a series.
type point struct {
	start, time pcommon.Timestamp
	value       float64
}

// Tracker remembers the latest point of each series. It is safe for concurrent use.
// A nil Tracker takes each point for the first of its series.
type Tracker struct {
	mu     sync.Mutex
	latest *simplelru.LRU[Series, point]
}

// NewTracker returns an empty tracker.
func NewTracker() *Tracker {
	latest, _ := simplelru.NewLRU[Series, point](maxSeries, nil) // fails only for a size under 1
	return &Tracker{latest: latest}
}

// Delta returns the start of a point that counts since the one before: that point's time.
// The first point of a series, and one that comes late, are taken to cover 30 seconds.
func (t *Tracker) Delta(series Series, at pcommon.Timestamp) pcommon.Timestamp {
	start := at - min(at, assumedInterval)
	if t == nil {
		return start
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	previous, known := t.latest.Get(series)
	switch {
	case known && at < previous.time:
		return start
	case known && at == previous.time:
		return previous.start
	case known:
		start = previous.time
	}
	t.latest.Add(series, point{start: start, time: at})
	return start
}

// Cumulative returns the start of a running total: the time of the series' first point, which is how
// OTLP says that the true start is unknown. A total that falls has restarted after the point before.
func (t *Tracker) Cumulative(series Series, at pcommon.Timestamp, total float64) pcommon.Timestamp {
	if t == nil {
		return at
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	start := at
	previous, known := t.latest.Get(series)
	switch {
	case known && at <= previous.time:
		return min(previous.start, at)
	case known && total < previous.value:
		start = previous.time + 1
	case known:
		start = previous.start
	}
	t.latest.Add(series, point{start: start, time: at, value: total})
	return start
}
