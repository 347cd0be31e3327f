package model

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

func TestAnExceptionCountsOnceOnItsWayOut(t *testing.T) {
	root, child := pcommon.SpanID{1}, pcommon.SpanID{2}
	record := func(span pcommon.SpanID, event, body string, with attributes) Error {
		log := plog.NewLogRecord()
		require.NoError(t, log.Attributes().FromRaw(with))
		log.Attributes().PutStr("exception.message", "no stock")
		log.SetTraceID(pcommon.TraceID{1})
		log.SetSpanID(span)
		log.SetEventName(event)
		log.Body().SetStr(body)
		return ErrorOfLog(pcommon.NewResource(), log)
	}
	elastic := func(span pcommon.SpanID, with attributes) Error {
		with[attrs.ElasticErrorID], with["elastic.transaction_id"] = "e", root.String()
		return record(span, attrs.ExceptionEvent, "", with)
	}
	logged := func(body string) Error { return record(root, "", body, nil) }
	onSpan, captured := elastic(child, attributes{}), elastic(root, attributes{})
	unhandled := elastic(root, attributes{"elastic.exception.handled": false})
	afterResponse := elastic(root, attributes{"elastic.context.response.finished": true})
	thrown := Error{Channel: SpanEvent, Span: root, Message: "no stock"}
	caught := Error{Channel: SpanEvent, Span: child, Message: "no stock"}
	wrapped := Error{Channel: SpanEvent, Span: root, Message: "Request processing failed: java.lang.RuntimeException: java.sql.SQLException: no stock"}

	for name, c := range map[string]struct {
		errors []Error
		want   int
	}{
		"captured, then unhandled":           {[]Error{captured, unhandled}, 1},
		"at each stage, under Java":          {[]Error{onSpan, captured, afterResponse}, 1},
		"wrapped in other exceptions":        {[]Error{caught, wrapped}, 1},
		"captured twice":                     {[]Error{captured, captured}, 2},
		"retried, and the last thrown":       {[]Error{onSpan, captured, onSpan, captured, afterResponse}, 2},
		"logged by the framework alone":      {[]Error{thrown, logged("Exception on /")}, 1},
		"logged by it and the application":   {[]Error{logged("failed"), thrown, logged("Exception on /")}, 1},
		"retried, then logged by both":       {[]Error{logged("try 1"), logged("try 2"), thrown, logged("Exception on /")}, 2},
		"retried under a silent framework":   {[]Error{logged("try 1"), logged("try 2"), thrown}, 2},
		"worded differently, and all caught": {[]Error{caught, logged("no mail to Ann"), logged("no mail to Bob")}, 2},
	} {
		var reports []Report
		for i, e := range c.errors {
			e.Time, e.Key = int64(i), ErrorKey{byte(i)}
			reports = append(reports, e.Report())
		}
		for range 2 {
			counted := Counted(reports, func(id pcommon.SpanID) (pcommon.SpanID, bool) { return root, id == child })
			assert.Len(t, slices.DeleteFunc(counted, func(counts bool) bool { return !counts }), c.want, name)
			slices.Reverse(reports)
		}
	}
}
