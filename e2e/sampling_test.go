package e2e

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/pdata/pmetric"
)

// callsByName gives the latest of span_metrics' cumulative counts, by span name.
func (s *sink) callsByName() map[string]int64 {
	calls := map[string]int64{}
	for _, metrics := range s.metrics.AllMetrics() {
		for _, resource := range metrics.ResourceMetrics().All() {
			for _, metric := range resource.ScopeMetrics().At(0).Metrics().All() {
				if metric.Type() != pmetric.MetricTypeSum {
					continue
				}
				for _, point := range metric.Sum().DataPoints().All() {
					name, _ := point.Attributes().Get("span.name")
					calls[name.Str()] = point.IntValue()
				}
			}
		}
	}
	return calls
}

func TestSamplingThinsTheBackendButNotTheRowsOrTheMetrics(t *testing.T) {
	backend := newSink(t)
	backend.start()
	s := newSpanfoldWithConfig(t, repoPath(t, "config/sampling.yaml"))
	s.set("receivers.app_telemetry.endpoint", freeAddress(t))
	s.set("extensions.viewer.endpoint", freeAddress(t))
	s.set("processors.tail_sampling.decision_wait", "1s")
	s.set("connectors.span_metrics.metrics_flush_interval", "200ms")
	s.set("exporters.otlp_http.sending_queue.num_consumers", "1") // keeps the order
	s.set("receivers.elastic_intake.flush_interval", "1h")        // so that a stream is one batch
	s.env = []string{"SPANFOLD_OTLP_ENDPOINT=http://" + backend.http}
	s.start()

	const plain, queries = 200, 20
	named := func(name string) string { return strings.Replace(transactionLine, "GET /books", name, 1) }
	failed := func(name string) string {
		return strings.Replace(named(name), `"type"`, `"outcome":"failure","type"`, 1)
	}
	lines := []string{metadataLine}
	for n := range plain {
		lines = append(lines, ofRequest(100+n, transactionLine))
	}
	s.postEvents(lines...)
	lines = []string{metadataLine}
	for n := range queries {
		lines = append(lines, ofRequest(1, queryLine(1+n, 1)))
	}
	s.postEvents(append(lines,
		ofRequest(1, named("chatty")),
		ofRequest(2, failed("failed")),
		ofRequest(3, strings.Replace(named("slow"), `"duration":100`, `"duration":1500`, 1)))...)

	assert.Equal(t, []string{"203|20"}, s.query(t, `SELECT count(*), sum(db_calls) FROM requests`))
	assert.Equal(t, []string{"20"}, s.query(t, `SELECT count(attributes ->> '$."db.query.text"') FROM spans`))

	assert.EqualValues(t, queries, columnsOn(backend.awaitSpan("chatty"), "requests")["db_calls"])
	backend.awaitSpan("failed")
	backend.awaitSpan("slow")
	assert.NotContains(t, backend.awaitSpan("SELECT").Attributes().AsRaw(), "db.query.text")

	s.postEvents(metadataLine, ofRequest(4, failed("last"))) // decided after all the others
	backend.awaitSpan("last")
	assert.InDelta(t, plain/10, backend.traces.SpanCount()-queries-4, plain/20, "plain requests at the backend")

	eventually(t, func(c *assert.CollectT) {
		assert.Equal(c, map[string]int64{"GET /books": plain, "SELECT": queries, "chatty": 1, "failed": 1, "slow": 1, "last": 1}, backend.callsByName())
	})
	s.stop()
	assert.NotContains(t, s.output(), "\terror\t")
}

func TestSpanMetricsCountCompressedSpansAndSampledRequests(t *testing.T) {
	backend := newSink(t)
	backend.start()
	s := newSpanfoldWithConfig(t, repoPath(t, "config/sampling.yaml"))
	s.set("receivers.app_telemetry.endpoint", freeAddress(t))
	s.set("extensions.viewer.endpoint", freeAddress(t))
	s.set("connectors.span_metrics.metrics_flush_interval", "200ms")
	s.set("exporters.otlp_http.sending_queue.num_consumers", "1") // keeps the order
	s.env = []string{"SPANFOLD_OTLP_ENDPOINT=http://" + backend.http}
	s.start()

	atRate := func(rate string) string {
		return strings.Replace(transactionLine, `"GET /books"`, `"sampled","sample_rate":`+rate, 1)
	}
	s.postEvents(metadataLine, queryLine(1, 1), queryLine(2, 1), compressedQueries(3, ""), transactionLine,
		ofRequest(2, strings.Replace(compressedQueries(1, `"sample_rate":0.25,`), "SELECT", "UPDATE", 1)), ofRequest(2, atRate("0.25")),
		ofRequest(3, atRate(`0,"sampled":false`)))

	eventually(t, func(c *assert.CollectT) {
		assert.Equal(c, map[string]int64{"GET /books": 1, "SELECT": 12, "sampled": 4, "UPDATE": 40}, backend.callsByName())
	})
	milliseconds := map[string]float64{}
	all := backend.metrics.AllMetrics()
	for _, metric := range all[len(all)-1].ResourceMetrics().At(0).ScopeMetrics().At(0).Metrics().All() {
		if metric.Type() == pmetric.MetricTypeHistogram {
			for _, point := range metric.Histogram().DataPoints().All() {
				name, _ := point.Attributes().Get("span.name")
				milliseconds[name.Str()] = point.Sum()
			}
		}
	}
	assert.Equal(t, map[string]float64{"GET /books": 100, "SELECT": 22, "sampled": 400, "UPDATE": 80}, milliseconds)
	assert.Equal(t, []string{"50000000"}, s.query(t, `SELECT duration_ns FROM spans WHERE name = 'UPDATE'`), "the stored span is as sent")
	s.stop()
	assert.NotContains(t, s.output(), "\twarn\t")
}
