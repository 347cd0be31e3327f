package store

import (
	"cmp"
	"context"
	"encoding/binary"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
)

// An error is kept where it came, in a log record or a span, and listed in spanfold_errors under
// its group. The list is narrow, so that readers count errors in its index alone.

const (
	insertErrorGroups statement = "insert_error_groups"
	insertErrors      statement = "insert_errors"
	updateErrors      statement = "update_errors"

	// maxErrorMessage is the bytes of a message that the list has.
	maxErrorMessage = 1000
)

// listedError is an error on its way into the list.
type listedError struct {
	model.Error
	service  string
	resource any
	traceID  pcommon.TraceID
	// stackSet is the id of the item's set of stack traces, if it has one.
	stackSet any
}

// pendingError is a log record that is an error, on its way into the rows of its trace.
type pendingError struct {
	traceID pcommon.TraceID
	facts   fold.ErrorFacts
}

// spanErrors returns the records of a span's events that are errors.
func (b *batch) spanErrors(service string, resource any, span ptrace.Span) (records []record) {
	for i, event := range span.Events().All() {
		if model.IsErrorEvent(event) {
			records = append(records, b.errorRecord(listedError{
				Error: model.ErrorOfEvent(span, i), service: service, resource: resource, traceID: span.TraceID(),
			}))
		}
	}
	return records
}

func (b *batch) errorRecord(e listedError) record {
	if e.Stack != "" && (e.stackSet == nil || len(e.Stack) < minStackSize) {
		b.raw("{")
		b.key("exception.stacktrace")
		b.string(e.Stack)
		b.raw("}")
		e.stackSet = b.share(insertAttributeSets, b.take())
	}
	var key any
	if e.Key != (model.ErrorKey{}) {
		key = e.Key[:]
	}
	return record{
		b.shareErrorGroup(e.service, e.Group()), cmp.Or(e.Time, b.arrived.UnixNano()), e.resource,
		b.optionalText(e.traceID.String()), b.optionalText(e.Span.String()),
		e.stackSet, key, b.arrived.Unix(), cleanText(e.Message, maxErrorMessage),
	}
}

// shareErrorGroup returns the group's id. A group that goes by its stack shows the pattern of its first error.
func (b *batch) shareErrorGroup(service string, group model.ErrorGroup) int64 {
	service, kind, pattern := b.text(service), b.text(group.Type), b.text(group.Pattern)
	if group.Functions == "" {
		return b.share(insertErrorGroups, service, kind, pattern)
	}
	sum := b.digest(insertErrorGroups, service, kind, nil, group.Functions)
	id := int64(binary.BigEndian.Uint64(sum[:]))
	if _, ok := b.shared[id]; !ok {
		b.addShared(insertErrorGroups, id, service, kind, pattern)
	}
	return id
}

// reviseErrors notes in the list which request each report belongs to, and which reports are duplicates.
// It comes after the reports were inserted.
func (s *session) reviseErrors(ctx context.Context, changes []fold.ErrorChange) error {
	records := make([]record, len(changes))
	for i, change := range changes {
		var request any
		if !change.Request.IsEmpty() {
			request = change.Request.String()
		}
		records[i] = record{change.Key[:], request, change.Duplicate}
	}
	return s.runMany(ctx, updateErrors, records, nil)
}
