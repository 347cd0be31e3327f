package storage

import (
	"iter"
	"strings"
	"time"
	"unicode"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// MaxLogBody is the bytes at which the body of a [LogEntry] is cut.
const MaxLogBody = 16 << 10

// Severities are the levels of log records, the least first.
var Severities = []string{"trace", "debug", "info", "warn", "error", "fatal"}

// LogQuery asks for the log records of a range. An empty filter admits all.
type LogQuery struct {
	Range Range
	// Words, as [Words] gives them, must all be among the words of the body.
	Words []string
	// Severity is one of [Severities], and admits it and those above. A record with no known level has none of them.
	Severity string
	Service  string
	// TraceID is 32 hex digits in lower case.
	TraceID    string
	Attributes []AttributeCondition
	// Offset records are skipped, and at most Limit returned.
	Offset, Limit int
}

// LogPage is the answer to a [LogQuery]. It is of the whole range.
type LogPage struct {
	// Logs has the newest first, and records of the same time always in the same order.
	Logs []LogEntry
	More bool
}

// LogEntry is a log record.
type LogEntry struct {
	Time time.Time
	// TraceID and SpanID are in hex, and empty outside a trace.
	Service, Severity, Body, TraceID, SpanID string
	// Attributes are the record's own, without its resource's.
	Attributes pcommon.Map
}

// Words yields a text's runs of letters and digits in lower case.
func Words(text string) iter.Seq[string] {
	return strings.FieldsFuncSeq(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}
