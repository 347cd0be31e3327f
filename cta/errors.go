package cta

import (
	"cmp"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/internal/model"
)

type loggedError struct {
	record plog.LogRecord
	report model.Report
}

func attachErrors(traces map[pcommon.TraceID]*Trace, logs plog.Logs) {
	for _, resource := range logs.ResourceLogs().All() {
		for _, scope := range resource.ScopeLogs().All() {
			for _, record := range scope.LogRecords().All() {
				if t := traces[record.TraceID()]; t != nil && model.IsErrorLog(resource.Resource(), record) {
					t.attachError(record, model.ErrorOfLog(resource.Resource(), record))
				}
			}
		}
	}
}

func (t *Trace) attachError(record plog.LogRecord, reported model.Error) {
	// An agent may drop the span that an error names.
	c := cmp.Or(t.named(reported.Span), t.named(reported.Transaction))
	if c == nil || t.loggedKeys[reported.Key] {
		return
	}
	if t.errors == nil {
		t.errors, t.loggedKeys = map[*Callable][]loggedError{}, map[model.ErrorKey]bool{}
	}
	t.errors[c], t.loggedKeys[reported.Key] = append(t.errors[c], loggedError{record, reported.Report()}), true
}

func (s *SubTrace) findDuplicateErrors() {
	var reports []model.Report
	for _, c := range s.callables {
		for i, event := range c.span.Events().All() {
			if model.IsErrorEvent(event) {
				reported := model.ErrorOfEvent(c.span, i)
				reports = append(reports, reported.Report())
			}
		}
		for _, logged := range s.trace.errors[c] {
			reports = append(reports, logged.report)
		}
	}
	if len(reports) < 2 {
		return
	}
	parentOf := func(id pcommon.SpanID) (pcommon.SpanID, bool) {
		c := s.trace.named(id)
		if c == nil || c.isRoot {
			return pcommon.SpanID{}, false
		}
		return c.parentID, true
	}
	s.duplicateErrors = map[model.ErrorKey]bool{}
	for i, counted := range model.Counted(reports, parentOf) {
		if !counted {
			s.duplicateErrors[reports[i].Key] = true
		}
	}
}
