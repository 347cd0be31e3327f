package elastic

import (
	"cmp"
	"flag"
	"maps"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/ingest"
)

var updateFiles = flag.Bool("update", false, "rewrite the golden files and the tables in docs/intake-mapping.md")

const (
	shopMetadata = `{"metadata":{"service":{"name":"shop","version":"1","agent":{"name":"python","version":"6"}}}}`
	shopTrace    = "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"
	shopRoot     = "1111111111111111"
	shopStart    = int64(1_790_000_000_000_000_000)
	shopArrival  = shopStart + int64(time.Hour)
)

// The lines below end with more members, which override earlier ones of the same name.

func transactionWith(more string) string {
	return `{"transaction":{"id":"` + shopRoot + `","trace_id":"` + shopTrace + `","name":"GET /","type":"request",` +
		`"timestamp":1790000000000000,"duration":5,"span_count":{"started":1},` + cmp.Or(more, `"result":null`) + `}}`
}

func spanWith(more string) string {
	return `{"span":{"id":"2222222222222222","trace_id":"` + shopTrace + `","parent_id":"` + shopRoot + `","name":"q",` +
		`"type":"app","timestamp":1790000000000000,"duration":1,` + cmp.Or(more, `"sync":null`) + `}}`
}

func samplesLine(samples string) string { return `{"metricset":{"samples":{` + samples + `}}}` }

// flat is a span, log record or data point: its attributes, its resource's
// under "resource ", and its own parts under "@".
type flat map[string]any

func decoderAtArrival(strict bool) *Decoder {
	return NewDecoder(Options{Strict: strict, Now: func() time.Time { return time.Unix(0, shopArrival) }})
}

func shopDecoder(tb testing.TB, strict bool) *Decoder {
	d := decoderAtArrival(strict)
	require.NoError(tb, d.Metadata([]byte(shopMetadata)))
	return d
}

func flatStream(t *testing.T, lines ...string) []flat {
	t.Helper()
	d := decoderAtArrival(false)
	require.NoError(t, d.Metadata([]byte(lines[0])))
	for _, line := range lines[1:] {
		require.NoError(t, d.Event([]byte(line)))
	}
	return flatten(d.Take())
}

func flatEvent(t *testing.T, line string) flat {
	t.Helper()
	all := flatStream(t, shopMetadata, line)
	require.Len(t, all, 1)
	return all[0]
}

// assertHas compares the keys of want; nil means absent.
func (got flat) assertHas(t *testing.T, want flat) {
	t.Helper()
	for _, name := range slices.Sorted(maps.Keys(want)) {
		expected := want[name]
		if n, ok := expected.(int); ok {
			expected = int64(n)
		}
		assert.Equal(t, expected, got[name], name)
	}
}

func (got flat) with(attributes pcommon.Map, resource pcommon.Resource, scope pcommon.InstrumentationScope) flat {
	maps.Copy(got, attributes.AsRaw())
	for name, v := range resource.Attributes().All() {
		got["resource "+name] = v.AsRaw()
	}
	got["@scope"] = scope.Name() + " " + scope.Version()
	return got
}

func flatten(batch ingest.Batch) (all []flat) {
	if batch.TraceEvents > 0 {
		for _, r := range batch.Traces.ResourceSpans().All() {
			scope := r.ScopeSpans().At(0)
			for _, span := range scope.Spans().All() {
				all = append(all, flatSpan(span).with(span.Attributes(), r.Resource(), scope.Scope()))
			}
		}
	}
	if batch.LogEvents > 0 {
		for _, r := range batch.Logs.ResourceLogs().All() {
			scope := r.ScopeLogs().At(0)
			for _, record := range scope.LogRecords().All() {
				all = append(all, flatRecord(record).with(record.Attributes(), r.Resource(), scope.Scope()))
			}
		}
	}
	if batch.MetricEvents > 0 {
		for _, r := range batch.Metrics.ResourceMetrics().All() {
			scope := r.ScopeMetrics().At(0)
			for _, metric := range scope.Metrics().All() {
				point, attributes := flatMetric(metric)
				all = append(all, point.with(attributes, r.Resource(), scope.Scope()))
			}
		}
	}
	return all
}

func flatSpan(span ptrace.Span) flat {
	f := flat{
		"@trace": span.TraceID().String(), "@id": span.SpanID().String(), "@parent": span.ParentSpanID().String(),
		"@name": span.Name(), "@kind": span.Kind().String(), "@status": span.Status().Code().String(),
		"@time": int64(span.StartTimestamp()), "@duration": int64(span.EndTimestamp() - span.StartTimestamp()),
		"@flags": int64(span.Flags()), "@state": span.TraceState().AsRaw(), "@dropped": int64(span.DroppedAttributesCount()),
	}
	var links []string
	for _, l := range span.Links().All() {
		links = append(links, l.TraceID().String()+"-"+l.SpanID().String())
	}
	if links != nil {
		f["@links"] = links
	}
	return f
}

func flatRecord(record plog.LogRecord) flat {
	return flat{
		"@trace": record.TraceID().String(), "@id": record.SpanID().String(), "@name": record.EventName(),
		"@time": int64(record.Timestamp()), "@body": record.Body().AsRaw(),
		"@severity": record.SeverityNumber().String() + " " + record.SeverityText(),
	}
}

func flatMetric(metric pmetric.Metric) (flat, pcommon.Map) {
	f := flat{"@name": metric.Name(), "@unit": metric.Unit(), "@kind": metric.Type().String()}
	var number pmetric.NumberDataPoint
	switch metric.Type() {
	case pmetric.MetricTypeHistogram:
		p := metric.Histogram().DataPoints().At(0)
		f["@kind"] = metric.Histogram().AggregationTemporality().String() + " Histogram"
		f["@time"], f["@count"], f["@value"] = int64(p.Timestamp()), int64(p.Count()), p.Sum()
		f["@bounds"], f["@counts"] = p.ExplicitBounds().AsRaw(), p.BucketCounts().AsRaw()
		f.addSumParts(p.StartTimestamp(), p.Exemplars())
		return f, p.Attributes()
	case pmetric.MetricTypeSummary:
		p := metric.Summary().DataPoints().At(0)
		f["@time"], f["@count"], f["@value"] = int64(p.Timestamp()), int64(p.Count()), p.Sum()
		return f, p.Attributes()
	case pmetric.MetricTypeSum:
		f["@kind"] = metric.Sum().AggregationTemporality().String() + " Sum"
		number = metric.Sum().DataPoints().At(0)
	default:
		number = metric.Gauge().DataPoints().At(0)
	}
	f["@time"], f["@value"] = int64(number.Timestamp()), number.DoubleValue()
	f.addSumParts(number.StartTimestamp(), number.Exemplars())
	return f, number.Attributes()
}

func (got flat) addSumParts(start pcommon.Timestamp, exemplars pmetric.ExemplarSlice) {
	if start != 0 {
		got["@start"] = int64(start)
	}
	for _, exemplar := range exemplars.All() {
		for name, v := range exemplar.FilteredAttributes().All() {
			got["exemplar "+name] = v.AsRaw()
		}
	}
}

func assertFileHolds(t *testing.T, path, want string) {
	t.Helper()
	if *updateFiles {
		require.NoError(t, os.WriteFile(path, []byte(want), 0o644))
	}
	got, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, string(got), want, "if the change is meant, run: go test ./internal/ingest/elastic -update")
}
