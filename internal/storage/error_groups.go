package storage

import "time"

const (
	// MaxErrorGroups is the most groups that an [ErrorGroupList] has.
	MaxErrorGroups = 100
	// MaxOccurrences is the most errors that an [ErrorGroupDetail] has.
	MaxOccurrences = 25
	// ListTrendParts is the length of a group's trend in a list.
	ListTrendParts = 24
	// DetailTrendParts is the length of the trend of an [ErrorGroupDetail].
	DetailTrendParts = 60
)

// ErrorQuery asks for the groups that have errors in a range. An empty filter admits all.
type ErrorQuery struct {
	Range   Range
	Service string
	// Text is searched in a group's type and pattern, and in the messages of its errors in the range,
	// whatever the case of ASCII letters. A group that matches counts all its errors in the range.
	Text string
}

// ErrorGroupList is the answer to an [ErrorQuery].
type ErrorGroupList struct {
	// Groups has the most frequent first, and of those the one seen last. It is never nil.
	Groups []ErrorGroup
	// Truncated tells that further groups were left out.
	Truncated bool
}

// ErrorGroup is the errors of a service that count as the same fault.
type ErrorGroup struct {
	// ID is 16 hex digits.
	ID      string `json:"id"`
	Service string `json:"service"`
	Type    string `json:"type"`
	// Pattern is the message without its numbers and ids.
	Pattern string `json:"pattern"`
	// Count is of the range, and Trend has the counts of its equal parts.
	Count int64   `json:"count"`
	Trend []int64 `json:"trend"`
	// FirstSeen and LastSeen are of all stored errors, whatever the range.
	FirstSeen time.Time `json:"first_seen"`
	LastSeen  time.Time `json:"last_seen"`
	// Latest is set in a list: the newest error in the range, without its host, version and stack trace.
	Latest *Occurrence `json:"latest,omitempty"`
}

// ErrorGroupDetail is one group with some of its errors.
type ErrorGroupDetail struct {
	Group ErrorGroup
	// Occurrences has the newest in the range first, and is never nil. Group.Count tells how many there are in all.
	Occurrences []Occurrence
}

// Occurrence is one error.
type Occurrence struct {
	Time    time.Time `json:"time"`
	Message string    `json:"message"`
	TraceID string    `json:"trace_id,omitempty"`
	SpanID  string    `json:"span_id,omitempty"`
	Host    string    `json:"host,omitempty"`
	Version string    `json:"version,omitempty"`
	Stack   string    `json:"stack_trace,omitempty"`
}
