package store

import (
	"cmp"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

// An error is kept where it came, in a log record or a span, and listed in spanfold_errors under
// its group. The list is narrow, so that readers count errors in its index alone.

const (
	insertErrorGroups statement = "insert_error_groups"
	insertErrors      statement = "insert_errors"

	exceptionType    = "exception.type"
	exceptionMessage = "exception.message"
	exceptionStack   = "exception.stacktrace"
	codeStack        = "code.stacktrace"

	// maxErrorMessage is the bytes of a message that the list has, and maxErrorPattern those that decide its group.
	maxErrorMessage = 1000
	maxErrorPattern = 300
)

// occurrence is an error on its way into the list.
type occurrence struct {
	service    string
	resource   any
	time       int64
	traceID    pcommon.TraceID
	spanID     pcommon.SpanID
	attributes pcommon.Map
	// body stands in for a missing exception.message.
	body string
	// stack is the id of the item's set of stack traces, if it has one, and key an Elastic error's.
	stack, key any
}

func isError(log plog.LogRecord) bool {
	if level := severity(log); level == "error" || level == "fatal" || log.EventName() == attrs.ExceptionEvent {
		return true
	}
	return cmp.Or(textOf(log.Attributes(), exceptionType), textOf(log.Attributes(), exceptionMessage), textOf(log.Attributes(), exceptionStack)) != ""
}

func textOf(m pcommon.Map, key string) string {
	if value, ok := m.Get(key); ok {
		return value.AsString()
	}
	return ""
}

// spanErrors returns the records of a span's exception events.
func (b *batch) spanErrors(service string, resource any, span ptrace.Span) (records []record) {
	for _, event := range span.Events().All() {
		if event.Name() == attrs.ExceptionEvent {
			records = append(records, b.errorRecord(occurrence{
				service: service, resource: resource, time: b.firstTime(event.Timestamp(), span.EndTimestamp()),
				traceID: span.TraceID(), spanID: span.SpanID(), attributes: event.Attributes(),
			}))
		}
	}
	return records
}

func (b *batch) errorRecord(o occurrence) record {
	message := cleanText(cmp.Or(textOf(o.attributes, exceptionMessage), o.body), maxErrorMessage)
	kind := cleanText(textOf(o.attributes, exceptionType), maxErrorPattern)
	group := b.share(insertErrorGroups, b.text(o.service), kind, errorPattern(message))
	stack := cmp.Or(textOf(o.attributes, exceptionStack), textOf(o.attributes, codeStack))
	if stack != "" && (o.stack == nil || len(stack) < minStackSize) {
		b.raw("{")
		b.key(exceptionStack)
		b.string(stack)
		b.raw("}")
		o.stack = b.share(insertAttributeSets, b.take())
	}
	return record{
		group, o.time, o.resource, b.optionalText(o.traceID.String()), b.optionalText(o.spanID.String()),
		o.stack, o.key, b.arrived.Unix(), message,
	}
}

// errorPattern is the first line of a message, with # for each number and id.
func errorPattern(message string) string {
	rest, _, _ := strings.Cut(strings.TrimSpace(message), "\n")
	var pattern []byte
	for rest = strings.TrimSpace(rest); rest != "" && len(pattern) < maxErrorPattern; {
		word := rest[:len(rest)-len(strings.TrimLeftFunc(rest, isAlphanumeric))]
		switch {
		case startsWithUUID(rest):
			word, pattern = rest[:uuidLength], appendMark(pattern)
		case word == "":
			word, pattern = rest[:1], append(pattern, rest[0])
		case isID(word):
			pattern = appendMark(pattern)
		default:
			for i := range len(word) {
				if isDigit(rune(word[i])) {
					pattern = appendMark(pattern)
				} else {
					pattern = append(pattern, word[i])
				}
			}
		}
		rest = rest[len(word):]
	}
	return cleanText(string(pattern), maxErrorPattern)
}

// appendMark makes one # of the parts of a fraction, an address or a date.
func appendMark(pattern []byte) []byte {
	switch n := len(pattern); {
	case n > 0 && pattern[n-1] == '#':
		return pattern
	case n > 1 && pattern[n-2] == '#' && strings.IndexByte(".,:-", pattern[n-1]) >= 0:
		return pattern[:n-1]
	}
	return append(pattern, '#')
}

const (
	hexLetters = "0123456789abcdefABCDEF"
	uuidLength = 36
)

func isDigit(r rune) bool        { return '0' <= r && r <= '9' }
func isAlphanumeric(r rune) bool { return isDigit(r) || 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' }

func startsWithUUID(s string) bool {
	return len(s) >= uuidLength && s[8] == '-' && s[13] == '-' && s[18] == '-' && s[23] == '-' &&
		strings.Trim(s[:uuidLength], hexLetters+"-") == ""
}

// isID reports whether a word is hex, or long with digits in several places, as generated ids are.
func isID(word string) bool {
	digits, prefixed := strings.CutPrefix(word, "0x")
	if strings.Trim(digits, hexLetters) == "" {
		return prefixed || len(word) >= 8 || strings.ContainsFunc(word, isDigit)
	}
	between := strings.TrimFunc(word, func(r rune) bool { return !isDigit(r) })
	return len(word) >= 12 && strings.TrimFunc(between, isDigit) != ""
}
