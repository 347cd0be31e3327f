package storage

import (
	"time"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage/histogram"
)

// Other stands for the names, callees or statements that a summary had no room for.
const Other = "(other)"

// CallGrouping says what makes calls one group, besides their caller.
type CallGrouping string

const (
	// ByCallee groups all calls by their type and callee.
	ByCallee CallGrouping = "callee"
	// ByStatement groups the calls that have a statement by their callee and that statement.
	ByStatement CallGrouping = "statement"
)

// CallQuery asks for the calls that some requests made. A call counts at the start of its request, with that one's weight.
type CallQuery struct {
	// Selection is of a base table.
	Selection
	By CallGrouping
	// Service, unless it is empty, keeps the calls that this service made, and those made to it.
	Service string
	// At most MaxGroups are returned, of which the first MaxSeries have a trend of about MaxSteps steps at most.
	MaxGroups, MaxSeries, MaxSteps int
}

// CallList is the answer to a [CallQuery]. Calls go with their requests' rows, so it has none that retention has deleted.
type CallList struct {
	Coverage
	// Step is that of the trends, which begin with Counted.
	Step time.Duration
	// Requests is the number of stored requests that were selected, with calls or without.
	Requests int64
	// Groups has the greatest TotalMS first. Truncated tells that further ones were left out.
	Groups    []CallGroup
	Truncated bool
}

// CallGroup is the calls of one service with one key. Under [ByCallee] the key has no statement.
type CallGroup struct {
	Caller string
	model.CallKey
	CallTotals
	// Requests is the weighted number of requests that made such a call.
	Requests float64
	// Durations has the weighted milliseconds of the single calls.
	Durations *histogram.Histogram
	// Slowest is the longest call, and FailedExample the longest that failed, if any did.
	Slowest, FailedExample *CallExample
	// Trend is nil for all but the first groups.
	Trend []CallTotals
}

// CallTotals sum up some calls.
type CallTotals struct {
	// Stored counts the calls of the stored requests, and StoredFailed and StoredMS their failures and time.
	Stored, StoredFailed int64
	StoredMS             float64
	// Count, Failed and TotalMS are weighted, so they estimate all calls, sampled or not.
	Count, Failed, TotalMS float64
}

// Add adds other calls.
func (t *CallTotals) Add(other CallTotals) {
	t.Stored += other.Stored
	t.StoredFailed += other.StoredFailed
	t.StoredMS += other.StoredMS
	t.Count += other.Count
	t.Failed += other.Failed
	t.TotalMS += other.TotalMS
}

// CallExample is one call. Its ids are in hex.
type CallExample struct {
	TraceID    string  `json:"trace_id"`
	SpanID     string  `json:"span_id"`
	DurationMS float64 `json:"duration_ms"`
}

// Coverage says what the figures of an answer cover, where that may not be just what was asked.
type Coverage struct {
	// Counted is the query's range, widened as by [Range.Counted], or to whole buckets where rows are gone.
	Counted Range
	// Overflowed tells that some names, callees or statements were too many to keep apart, and count under [Other].
	Overflowed bool
	// Unsummarized counts requests from before an upgrade that background work has not reached yet.
	// They are missing from the figures of calls, and from no others.
	Unsummarized int64
	// DeletedLeftOut tells that retention has deleted requests of the range which the figures leave out,
	// since only their rows could answer the question.
	DeletedLeftOut bool
}
