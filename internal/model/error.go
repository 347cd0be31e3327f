package model

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

// Channel is the way in which an error was reported. Where one error has several reports, the lowest channel's stands for it.
type Channel uint8

// The channels.
const (
	ElasticError Channel = iota
	SpanEvent
	LogRecord
)

// stage is how far an exception had come when an Elastic agent captured it. It may do so at each.
type stage uint8

const (
	inSpan stage = iota
	inApplication
	uncaught
)

// ErrorKey is the same for a report and its repeats, and for no other report.
type ErrorKey [16]byte

// Error is one report of an error. [Counted] tells which reports are of the same error.
type Error struct {
	Channel Channel
	// Key is zero for a log record outside any trace, whose repeats cannot be told from new errors.
	Key ErrorKey
	// Time is in nanoseconds since 1970, or 0 if the sender gave none.
	Time                 int64
	Type, Message, Stack string
	// Template is the message before its parameters were filled in, if the sender has one.
	Template string
	// Span is where the error was reported. An agent may drop that span, so it also names the Transaction.
	Span, Transaction pcommon.SpanID

	stage   stage  // of an Elastic error
	logLine string // the body of any other log record
}

const (
	exceptionType    = "exception.type"
	exceptionMessage = "exception.message"
	exceptionStack   = "exception.stacktrace"

	// appTelemetryError is the id of the event Error, which every app.telemetry module has.
	appTelemetryError = -1
)

// IsErrorEvent reports whether a span event is an exception, or app.telemetry's Error.
func IsErrorEvent(event ptrace.SpanEvent) bool {
	if event.Name() == attrs.ExceptionEvent {
		return true
	}
	id, ok := event.Attributes().Get(attrs.EventID)
	return ok && id.Int() == appTelemetryError
}

// ErrorOfEvent reads the span's event with that index, which [IsErrorEvent].
func ErrorOfEvent(span ptrace.Span, index int) Error {
	event := span.Events().At(index)
	e := errorIn(event.Attributes(), "")
	e.Channel, e.Span, e.Transaction = SpanEvent, span.SpanID(), Transaction(span)
	e.Time = Nanoseconds(cmp.Or(event.Timestamp(), span.EndTimestamp()))
	e.Key = errorKey("event", span.TraceID().String(), span.SpanID().String(), strconv.Itoa(index))
	return e
}

// IsErrorLog reports whether a log record is an Elastic error, has a severity of error or above, or has an exception.
func IsErrorLog(resource pcommon.Resource, log plog.LogRecord) bool {
	if log.EventName() == attrs.ExceptionEvent {
		return true
	}
	level := Severity(log)
	if level != "error" && level != "fatal" && Text(log.Attributes(), exceptionType, exceptionMessage, exceptionStack) == "" {
		return false
	}
	// An Elastic agent that sends its logs names in each the error that it has sent for it.
	_, namesError := log.Attributes().Get("error.id")
	return !namesError || !isFromElasticAgent(resource)
}

// isFromElasticAgent goes by the SDK's name, which OpenTelemetry's SDKs and their distributions all give as "opentelemetry".
func isFromElasticAgent(resource pcommon.Resource) bool {
	name := Text(resource.Attributes(), "telemetry.sdk.name")
	return name != "" && name != "opentelemetry"
}

// ErrorOfLog reads a record that [IsErrorLog].
func ErrorOfLog(resource pcommon.Resource, log plog.LogRecord) Error {
	attributes, body := log.Attributes(), log.Body().AsString()
	e := errorIn(attributes, body)
	e.Channel, e.Span, e.Transaction = LogRecord, log.SpanID(), transactionIn(attributes)
	e.Time = Nanoseconds(cmp.Or(log.Timestamp(), log.ObservedTimestamp()))
	if id := Text(attributes, attrs.ElasticErrorID); id != "" && log.EventName() == attrs.ExceptionEvent {
		e.Channel, e.Key = ElasticError, errorKey("insert_logs", Service(resource), log.TraceID().String(), id)
		e.stage = e.stageIn(attributes)
	} else if !log.TraceID().IsEmpty() {
		e.logLine = body
		// The key is worked out again from the stored record, so it takes only what a database keeps as it is.
		e.Key = errorKey("log", log.TraceID().String(), log.SpanID().String(), strconv.FormatInt(e.Time, 10),
			Text(attributes, attrs.Sequence), storable(e.Type), storable(e.Message))
	}
	return e
}

func (e *Error) stageIn(attributes pcommon.Map) stage {
	handled, saysIfHandled := attributes.Get("elastic.exception.handled")
	// Java's agent does not say. It captures an uncaught exception when the response is finished.
	finished, hasResponse := attributes.Get("elastic.context.response.finished")
	switch {
	case saysIfHandled && !handled.Bool(), !saysIfHandled && hasResponse && finished.Bool():
		return uncaught
	case !e.Transaction.IsEmpty() && e.Span != e.Transaction:
		return inSpan
	}
	return inApplication
}

func errorIn(attributes pcommon.Map, body string) Error {
	e := Error{
		Type:     Text(attributes, exceptionType),
		Message:  Text(attributes, exceptionMessage),
		Stack:    Text(attributes, exceptionStack, "code.stacktrace"),
		Template: Text(attributes, "elastic.log.param_message", "message_template.text", "{OriginalFormat}"),
	}
	if params, ok := attributes.Get(attrs.Params); e.Message == "" && ok && params.Type() == pcommon.ValueTypeSlice && params.Slice().Len() > 0 {
		e.Message = params.Slice().At(0).AsString()
	}
	e.Message = cmp.Or(e.Message, body, Text(attributes, attrs.DisplayName))
	return e
}

// errorKey hashes texts so that no two different lists run together. Stored keys depend on it, and on each kind's spelling.
func errorKey(kind string, texts ...string) ErrorKey {
	hashed := []byte(kind)
	for _, text := range texts {
		hashed = append(binary.AppendUvarint(append(hashed, 's'), uint64(len(text))), text...)
	}
	sum := sha256.Sum256(hashed)
	return ErrorKey(sum[:len(ErrorKey{})])
}

func storable(text string) string {
	const enough, replacement = 4096, "\uFFFD"
	return cut(strings.ReplaceAll(strings.ToValidUTF8(text, replacement), "\x00", replacement), enough)
}

// Severity returns a record's level as one of OpenTelemetry's six words, or else its own text in lower case.
func Severity(log plog.LogRecord) string {
	words := [...]string{"trace", "debug", "info", "warn", "error", "fatal"}
	if n := log.SeverityNumber(); n >= plog.SeverityNumberTrace && n <= plog.SeverityNumberFatal4 {
		return words[(n-1)/4]
	}
	return strings.ToLower(log.SeverityText())
}

// BareMessage is the message without the type that Python's agent puts before it.
func (e *Error) BareMessage() string {
	message := strings.TrimSpace(e.Message)
	if e.Type == "" {
		return message
	}
	return strings.TrimPrefix(message, e.Type+": ")
}
