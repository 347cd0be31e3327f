package tracejson

import (
	"bytes"
	"encoding/json"
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/cta"
)

// chain makes each span the parent of the next.
func chain(size int) (ptrace.Traces, ptrace.SpanSlice) {
	traces := ptrace.NewTraces()
	spans := traces.ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans()
	for i := range size {
		span := spans.AppendEmpty()
		span.SetTraceID(pcommon.TraceID{0xa1})
		span.SetSpanID(pcommon.SpanID{byte(i + 1), byte((i + 1) >> 8)})
		span.SetParentSpanID(pcommon.SpanID{byte(i), byte(i >> 8)})
	}
	return traces, spans
}

func TestAFragmentThatCallsARequest(t *testing.T) {
	traces, spans := chain(2)
	caller, callee := spans.At(0), spans.At(1)
	caller.SetParentSpanID(pcommon.SpanID{9})
	caller.SetName("<call>")
	caller.SetStartTimestamp(1e9)
	caller.SetEndTimestamp(1e9 + 4e6)
	caller.Attributes().PutDouble("ratio", math.NaN())
	callee.SetName("serve")
	callee.SetKind(ptrace.SpanKindServer)
	callee.SetFlags(0x300) // its parent is remote
	callee.SetStartTimestamp(1e9)
	callee.SetEndTimestamp(1e9 + 3e6)
	callee.Attributes().PutInt("http.response.status_code", 200)

	var out bytes.Buffer
	require.NoError(t, Write(&out, cta.Build(traces)[0]))
	assert.JSONEq(t, `{
		"trace_id":"a1000000000000000000000000000000", "size":2, "max_depth":1, "sub_trace_count":1,
		"root":"0900000000000000", "start_time":"1970-01-01T00:00:01Z", "duration_ns":4000000,
		"findings":[{"kind":"most_time", "message":"The largest part of the time, 75% or 3.00 ms, went to serve",
			"subject":"serve", "calls":1, "time_ns":3000000, "span_ids":["0200000000000000"]}],
		"sub_traces":[{"id":"0200000000000000", "parent_id":"0900000000000000", "size":1, "max_depth":0, "clock_shift_ns":0, "resource":{},
			"invocation":{"span_id":"0100000000000000", "sync":true, "implied":false},
			"location":{"host":"", "runtime_environment":"", "application":"", "business_transaction":"serve"}}],
		"fragments":[{"id":"0900000000000000", "size":1, "max_depth":0, "clock_shift_ns":0, "resource":{},
			"location":{"host":"", "runtime_environment":"", "application":"", "business_transaction":""}}],
		"spans":[
			{"id":"0100000000000000", "detached":true, "sub_trace":"0900000000000000", "position":0, "depth":0, "trace_depth":0,
			 "name":"<call>", "signature":"<call>", "kind":"unspecified", "scope":"", "start_time":"1970-01-01T00:00:01Z", "calls":1, "failed":false,
			 "duration_ns":4000000, "own_time_ns":1000000, "critical_time_ns":1000000, "attributes":{"ratio":"NaN"}},
			{"id":"0200000000000000", "parent_id":"0100000000000000", "sub_trace":"0200000000000000", "position":0, "depth":0, "trace_depth":1,
			 "name":"serve", "signature":"serve", "kind":"server", "scope":"", "start_time":"1970-01-01T00:00:01Z", "calls":1, "failed":false,
			 "duration_ns":3000000, "own_time_ns":3000000, "critical_time_ns":3000000,
			 "http":{"status":200}, "attributes":{"http.response.status_code":200}}],
		"critical_path":[
			{"span_id":"0200000000000000", "start_time":"1970-01-01T00:00:01Z", "duration_ns":3000000},
			{"span_id":"0100000000000000", "start_time":"1970-01-01T00:00:01.003Z", "duration_ns":1000000}]
	}`, out.String())
}

func TestATreeDeeperThanTheParserAllows(t *testing.T) {
	const size = 10_001
	traces, _ := chain(size)
	var out bytes.Buffer
	require.NoError(t, Write(&out, cta.Build(traces)[0]))
	var read struct {
		MaxDepth int `json:"max_depth"`
		Spans    []struct{}
	}
	require.NoError(t, json.Unmarshal(out.Bytes(), &read))
	assert.Equal(t, size-1, read.MaxDepth)
	assert.Len(t, read.Spans, size)
}

func TestAFailedWriteIsReported(t *testing.T) {
	reader, writer := io.Pipe()
	require.NoError(t, reader.Close())
	traces, _ := chain(100)
	assert.ErrorIs(t, Write(writer, cta.Build(traces)[0]), io.ErrClosedPipe)
}
