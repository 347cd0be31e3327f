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
