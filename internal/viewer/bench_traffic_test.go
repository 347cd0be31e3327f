//go:build unix

package viewer

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

// The first two take requests from outside, and call the others.
var benchServices = []string{"shop", "mobile-api", "catalog", "orders", "payments", "search"}

const (
	benchFrontServices = 2
	benchInstances     = 2
	benchRoutes        = 10
)

// benchTraffic makes up what the services send.
type benchTraffic struct {
	random *rand.Rand
	traces ptrace.Traces
	logs   plog.Logs
	// spans and records have a slice for each instance of each service.
	spans    []ptrace.SpanSlice
	records  []plog.LogRecordSlice
	requests int
}

func newBenchTraffic(random *rand.Rand) *benchTraffic {
	t := &benchTraffic{random: random, traces: ptrace.NewTraces(), logs: plog.NewLogs()}
	for instance := range len(benchServices) * benchInstances {
		spans, logs := t.traces.ResourceSpans().AppendEmpty(), t.logs.ResourceLogs().AppendEmpty()
		describeBenchInstance(spans.Resource(), instance)
		describeBenchInstance(logs.Resource(), instance)
		t.spans = append(t.spans, spans.ScopeSpans().AppendEmpty().Spans())
		t.records = append(t.records, logs.ScopeLogs().AppendEmpty().LogRecords())
	}
	return t
}

func describeBenchInstance(resource pcommon.Resource, instance int) {
	service, attributes := benchServices[instance/benchInstances], resource.Attributes()
	host := fmt.Sprintf("%s-%d", service, instance%benchInstances+1)
	attributes.PutStr("service.name", service)
	attributes.PutStr("service.version", fmt.Sprintf("1.%d.0", 4+instance%benchInstances))
	attributes.PutStr("service.instance.id", host)
	attributes.PutStr("host.name", host)
	attributes.PutStr("deployment.environment.name", "production")
}

// addTrace adds a request from outside; one in four calls another service. The id's last two bytes are zero.
func (t *benchTraffic) addTrace(start time.Time) {
	var id pcommon.TraceID
	binary.BigEndian.PutUint64(id[:], t.random.Uint64())
	binary.BigEndian.PutUint64(id[8:], t.random.Uint64()<<16)
	instance := t.random.IntN(benchFrontServices * benchInstances)
	root := t.addRequest(instance, id, pcommon.SpanID{}, start)
	if t.random.IntN(4) == 0 {
		callee := benchFrontServices*benchInstances + t.random.IntN((len(benchServices)-benchFrontServices)*benchInstances)
		service := benchServices[callee/benchInstances]
		call := t.addSpan(instance, id, root.SpanID(), ptrace.SpanKindClient, "GET "+service, start, 0)
		call.Attributes().PutStr("http.request.method", "GET")
		call.Attributes().PutStr("server.address", service)
		call.SetEndTimestamp(t.addRequest(callee, id, call.SpanID(), start).EndTimestamp())
		root.SetEndTimestamp(max(root.EndTimestamp(), call.EndTimestamp()))
	}
}

func (t *benchTraffic) addRequest(instance int, trace pcommon.TraceID, parent pcommon.SpanID, start time.Time) ptrace.Span {
	t.requests++
	number := int(benchRoutes * math.Pow(t.random.Float64(), 2))
	route := fmt.Sprintf("/%s/route%d", benchServices[instance/benchInstances], number)
	duration := time.Duration(float64(number+2) * 4e6 * math.Exp(t.random.NormFloat64()))
	root := t.addSpan(instance, trace, parent, ptrace.SpanKindServer, "GET "+route, start, duration)
	root.Attributes().PutStr("http.request.method", "GET")
	root.Attributes().PutStr("url.path", fmt.Sprintf("%s/%d", route, t.random.IntN(5000)))
	root.Attributes().PutStr("user.id", fmt.Sprint("user", t.random.IntN(2000)))
	root.Attributes().PutInt("http.response.status_code", 200)
	for i := range t.random.IntN(6) {
		table := fmt.Sprint("table", t.random.IntN(12))
		call := t.addSpan(instance, trace, root.SpanID(), ptrace.SpanKindClient, "SELECT "+table, start.Add(duration*time.Duration(i)/6), duration/8)
		call.Attributes().PutStr("db.system.name", "postgresql")
		call.Attributes().PutStr("db.query.text", "SELECT * FROM "+table+" WHERE id = $1")
	}
	if t.random.IntN(2) == 0 {
		t.addRecord(instance, root, plog.SeverityNumberInfo, "answered "+route)
	}
	if t.random.IntN(50) == 0 {
		root.Status().SetCode(ptrace.StatusCodeError)
		root.Attributes().PutInt("http.response.status_code", 500)
		message := fmt.Sprintf("item %d is not available", t.random.IntN(5000))
		record := t.addRecord(instance, root, plog.SeverityNumberError, message)
		record.SetEventName(attrs.ExceptionEvent)
		record.Attributes().PutStr(attrs.ElasticErrorID, fmt.Sprintf("%032x", t.random.Uint64()))
		record.Attributes().PutStr("exception.type", []string{"TimeoutError", "NotFoundError", "TypeError"}[number%3])
		record.Attributes().PutStr("exception.message", message)
		record.Attributes().PutStr("exception.stacktrace", fmt.Sprintf("at handle (route%d.js:12)\nat dispatch (router.js:80)", number))
	}
	return root
}

func (t *benchTraffic) addSpan(instance int, trace pcommon.TraceID, parent pcommon.SpanID, kind ptrace.SpanKind,
	name string, start time.Time, duration time.Duration,
) ptrace.Span {
	var id pcommon.SpanID
	binary.BigEndian.PutUint64(id[:], t.random.Uint64())
	span := t.spans[instance].AppendEmpty()
	span.SetTraceID(trace)
	span.SetSpanID(id)
	span.SetParentSpanID(parent)
	span.SetKind(kind)
	span.SetName(name)
	span.SetStartTimestamp(pcommon.NewTimestampFromTime(start))
	span.SetEndTimestamp(pcommon.NewTimestampFromTime(start.Add(duration)))
	return span
}

func (t *benchTraffic) addRecord(instance int, span ptrace.Span, severity plog.SeverityNumber, body string) plog.LogRecord {
	record := t.records[instance].AppendEmpty()
	record.SetTraceID(span.TraceID())
	record.SetSpanID(span.SpanID())
	record.SetTimestamp(span.EndTimestamp())
	record.SetSeverityNumber(severity)
	record.Body().SetStr(body)
	return record
}

// metrics returns one report of each instance.
func (t *benchTraffic) metrics(at time.Time) pmetric.Metrics {
	metrics := pmetric.NewMetrics()
	for instance := range len(benchServices) * benchInstances {
		resource := metrics.ResourceMetrics().AppendEmpty()
		describeBenchInstance(resource.Resource(), instance)
		scope := resource.ScopeMetrics().AppendEmpty()
		for _, name := range []string{
			"system.cpu.total.norm.pct", "system.memory.actual.free", "system.memory.total", "system.process.cpu.total.norm.pct",
			"system.process.memory.rss.bytes", "nodejs.eventloop.delay.avg.ms", "nodejs.memory.heap.used.bytes", "queue.length",
		} {
			metric := scope.Metrics().AppendEmpty()
			metric.SetName(name)
			point := metric.SetEmptyGauge().DataPoints().AppendEmpty()
			point.SetTimestamp(pcommon.NewTimestampFromTime(at))
			point.SetDoubleValue(t.random.Float64())
		}
	}
	return metrics
}
