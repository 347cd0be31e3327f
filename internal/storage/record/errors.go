package record

import (
	"cmp"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model"
)

// maxErrorMessage is the bytes of a message that the list of errors has.
const maxErrorMessage = 1000

// errorSource is the span or log record that reported an error.
type errorSource struct {
	service  string
	resource int64
	traceID  pcommon.TraceID
	// stack is the id of its set of stack traces, if it has one.
	stack int64
}

func (b *builder) listedError(reported model.Error, from errorSource) Error {
	stack := from.stack
	// A short stack trace is not in the item's set, but among its own attributes.
	if reported.Stack != "" && (stack == 0 || len(reported.Stack) < minStackSize) {
		b.raw("{")
		b.key("exception.stacktrace")
		b.string(reported.Stack)
		b.raw("}")
		stack = b.shareAttributeSet(b.take()).ID
	}
	return Error{
		Key:      reported.Key,
		Group:    b.shareErrorGroup(from.service, reported.Group()),
		Resource: from.resource,
		Stack:    stack,
		Time:     cmp.Or(reported.Time, b.Arrived.UnixNano()),
		TraceID:  from.traceID,
		SpanID:   reported.Span,
		Message:  CleanText(reported.Message, maxErrorMessage),
	}
}

// shareErrorGroup returns the group's id. A group that goes by its stack shows the pattern of its first error.
func (b *builder) shareErrorGroup(service string, group model.ErrorGroup) int64 {
	g := ErrorGroup{Service: b.text(service), Type: b.text(group.Type), Pattern: b.text(group.Pattern)}
	hash := b.hash.start(errorGroupKind).text(g.Service).text(g.Type)
	if group.Functions == "" {
		g.ID = hash.text(g.Pattern).id()
	} else {
		g.ID = hash.null().text(group.Functions).id()
	}
	return share(b, &b.ErrorGroups, g.ID, g)
}
