package e2e

import (
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"
)

// totals adds up the deltas of the requests' measures, by "service|request|failed|measure".
func (s *sink) totals() map[string]float64 {
	totals := map[string]float64{}
	for _, metrics := range s.metrics.AllMetrics() {
		for _, resource := range metrics.ResourceMetrics().All() {
			service, _ := resource.Resource().Attributes().Get("service.name")
			for _, scope := range resource.ScopeMetrics().All() {
				for _, metric := range scope.Metrics().All() {
					addMeasure(totals, service.Str(), metric)
				}
			}
		}
	}
	return totals
}

func addMeasure(totals map[string]float64, service string, metric pmetric.Metric) {
	measure, ok := strings.CutPrefix(metric.Name(), "spanfold.requests.")
	if !ok {
		totals[metric.Name()]++
		return
	}
	key := func(dimensions pcommon.Map) string {
		raw := dimensions.AsRaw()
		return fmt.Sprintf("%s|%v|%v|%s", service, raw["spanfold.requests.request_name"], raw["spanfold.requests.failed"], measure)
	}
	if metric.Type() == pmetric.MetricTypeHistogram {
		for _, point := range metric.Histogram().DataPoints().All() {
			totals[key(point.Attributes())] += point.Sum()
			totals[key(point.Attributes())+" count"] += float64(point.Count())
		}
		return
	}
	for _, point := range metric.Sum().DataPoints().All() {
		totals[key(point.Attributes())] += point.DoubleValue() + float64(point.IntValue())
	}
}

// compressedQueries is the request's nth span: ten queries that took 20 ms in all, within 50 ms.
func compressedQueries(n int, moreMembers string) string {
	return strings.Replace(queryLine(n, 50), `"type"`, moreMembers+`"composite":{"count":10,"sum":20,"compression_strategy":"exact_match"},"type"`, 1)
}

func TestMeasuresBecomeMetricsOncePerRequest(t *testing.T) {
	backend := newSink(t)
	backend.start()
	s := newSpanfoldWithConfig(t, repoPath(t, "config/metrics.yaml"))
	s.set("receivers.app_telemetry.endpoint", freeAddress(t))
	s.set("exporters.otlp_http.sending_queue.num_consumers", "1") // so that the metricset comes last
	s.set("receivers.elastic_intake.flush_interval", "1h")        // so that a stream is one batch
	s.env = []string{"SPANFOLD_OTLP_ENDPOINT=http://" + backend.http}
	s.start()

	s.postEvents(metadataLine, queryLine(1, 10), transactionLine, queryLine(2, 20), errorLine)
	s.postEvents(metadataLine, queryLine(3, 5)) // carries the row again
	sampledCallee := strings.Replace(transactionLine, traceID, traceID+`,"parent_id":"00000000000000aa","sample_rate":0.25`, 1)
	s.postEvents(metadataLine, ofRequest(2, compressedQueries(4, "")), ofRequest(2, sampledCallee))
	const sampled = 400 // each with a weight of 2.5
	lines := []string{metadataLine}
	for n := range sampled {
		line := strings.Replace(transactionLine, `"GET /books"`, `"often","sample_rate":0.4`, 1)
		lines = append(lines, strings.Replace(line, "b7ad6b7169203331", fmt.Sprintf("%016x", uint64(n+1)*0x9e3779b97f4a7c15), 1))
	}
	s.postEvents(lines...)
	s.postEvents(metadataLine, metricsetLine)

	eventually(t, func(c *assert.CollectT) { assert.Contains(c, backend.totals(), "queue.length") })
	totals := backend.totals()
	assert.InDelta(t, sampled*2.5, totals["bookshop|often|false|weighted_count"], 0.001)
	assert.InDelta(t, sampled*2.5, totals["bookshop|often|false|duration_ms count"], 40)
	maps.DeleteFunc(totals, func(key string, _ float64) bool { return strings.Contains(key, "often") })
	const books = "bookshop|GET /books|false|"
	assert.Equal(t, map[string]float64{
		books + "duration_ms count": 5,
		books + "duration_ms":       500,
		books + "weighted_count":    5,
		books + "db_calls":          2 + 4*10,
		books + "db_time_ms":        30 + 4*20,
		books + "http_calls":        0,
		books + "http_time_ms":      0,
		"queue.length":              1,
	}, totals)
	s.stop()
	assert.NotContains(t, s.output(), "\terror\t")
}
