package e2e

import (
	"fmt"
	"net/http"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

var lastRequestNumber atomic.Uint64

// served describes some equal requests, as an Elastic agent reports them.
type served struct {
	name       string
	count, ms  int
	failed     bool
	sampleRate string    // 1 if empty
	at         time.Time // the time of arrival if zero
}

func streamOf(service, host string, all ...served) string {
	lines := []string{fmt.Sprintf(`{"metadata":{"service":{"name":%q,"environment":"live","agent":{"name":"test","version":"1"}},`+
		`"system":{"detected_hostname":%q}}}`, service, host)}
	for _, r := range all {
		more := ""
		if r.sampleRate != "" {
			more += `,"sample_rate":` + r.sampleRate
		}
		if !r.at.IsZero() {
			more += fmt.Sprint(`,"timestamp":`, r.at.UnixMicro())
		}
		if r.failed {
			more += `,"outcome":"failure"`
		}
		for range r.count {
			lines = append(lines, fmt.Sprintf(`{"transaction":{"name":%q,"type":"request","trace_id":"%032x","id":"%016[2]x","duration":%d,`+
				`"span_count":{"started":0}%s}}`, r.name, lastRequestNumber.Add(1)*0x9e3779b97f4a7c15, r.ms, more))
		}
	}
	return strings.Join(lines, "\n")
}

func TestPrometheusCountsEachRequestOnceByItsWeight(t *testing.T) {
	t.Parallel()
	s, p := newScrapedSpanfold(t)
	s.set("processors.log_definition.sample_rates.otel", "0.1")
	s.start()

	s.postEvents(streamOf("shop", "web-1", served{name: "GET /", count: 3, ms: 20}, served{name: "GET /", count: 2, ms: 2000, failed: true, sampleRate: "0.25"}))
	s.postEvents(streamOf("shop", "web-2", served{name: "GET /", count: 4, ms: 20}, served{name: "GET /", count: 9, ms: 20, sampleRate: "0"}))
	s.postEvents(streamOf("shop", "web-2", served{name: `say "hi" \ ü`, count: 1, ms: 20}))
	s.postEvents(metadataLine, queryLine(1, 10), transactionLine)
	s.postEvents(metadataLine, queryLine(2, 5)) // carries the row again
	s.postEvents(streamOf("sampled", "web-1", served{name: "GET /", count: 400, ms: 20, sampleRate: "0.4"}))
	// Older conventions, a 5xx with no status, and a server span inside the request, which is no root.
	const otlpSpan = `{"traceId":"5b8efff798038103d269b633813fc60c","kind":2,"startTimeUnixNano":"1000000000","endTimeUnixNano":"1020000000",`
	const root = otlpSpan + `"spanId":"00000000000000a1","name":"POST /pay","attributes":[{"key":"http.status_code","value":{"intValue":"503"}}]}`
	status, answer := post(t, "http://"+s.otlpHTTP+"/v1/traces", "application/json", `{"resourceSpans":[{"resource":{"attributes":[
		{"key":"service.name","value":{"stringValue":"otel"}},{"key":"deployment.environment","value":{"stringValue":"test"}}]},
		"scopeSpans":[{"spans":[`+root+`,`+otlpSpan+`"spanId":"00000000000000a2","parentSpanId":"00000000000000a1","name":"nested"}]}]},
		{"scopeSpans":[{"spans":[`+otlpSpan+`"spanId":"00000000000000b1","name":"nameless"}]}]}]}`)
	require.Equal(t, http.StatusOK, status, answer)

	routes := map[string]float64{
		"environment=live failed=false request_name=GET / service_name=shop":        7,
		"environment=live failed=true request_name=GET / service_name=shop":         8,
		`environment=live failed=false request_name=say "hi" \ ü service_name=shop`: 1,
		"failed=false request_name=GET /books service_name=bookshop":                1,
		"environment=test failed=true request_name=POST /pay service_name=otel":     10,
		"failed=false request_name=nameless service_name=unknown_service":           1,
	}
	eventually(t, func(c *assert.CollectT) {
		assert.Equal(c, routes, p.values(c, `spanfold_route_requests_total{service_name!="sampled"}`))
		assert.Equal(c, routes, p.values(c, `spanfold_route_duration_seconds_count{service_name!="sampled"}`))
		assert.Equal(c, map[string]float64{"environment=live failed=false service_name=shop": 8, "environment=live failed=true service_name=shop": 8},
			p.values(c, `spanfold_service_requests_total{service_name="shop"}`))
		assert.InDelta(c, 8*0.02+8*2, p.values(c, `sum(spanfold_service_duration_seconds_sum{service_name="shop"})`)[""], 1e-6)
		assert.InDelta(c, 1000, p.values(c, `sum(spanfold_service_requests_total{service_name="sampled"})`)[""], 50) // five standard deviations
		for _, name := range regexp.MustCompile(`otelcol_sql_\w+`).FindAllString(readRepoFile(t, "config/prometheus/rules.yaml"), -1) {
			assert.NotEmpty(c, p.values(c, name), "a rule reads %s", name)
		}
	})
	assert.Equal(t, []string{"19"}, s.query(t, `SELECT count(*) FROM requests WHERE service_name = 'shop'`))
	assert.Equal(t, []string{"0"}, s.query(t, `SELECT count(*) FROM spans WHERE attributes ->> '$.service_name' NOT NULL`), "the stored spans are unchanged")
	s.stop()
	assert.NotRegexp(t, "\t(error|warn)\t", s.output())
}

func TestPlantedFaultsFireTheirAlerts(t *testing.T) {
	t.Parallel()
	s, p := newScrapedSpanfold(t)
	cluster := pgtest.New(t)
	s.env = []string{"SPANFOLD_DATABASE=" + cluster.Database(t)}
	s.start()
	// A rule needs counters that rise between scrapes, so the traffic goes on until the alerts are as wanted.
	sendUntil := func(streams func() []string, want ...string) {
		t.Helper()
		deadline := time.Now().Add(patience)
		for !assert.ObjectsAreEqual(slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(p.firing(t)))) && time.Now().Before(deadline) {
			for _, stream := range streams() {
				post(t, "http://"+s.intake+"/intake/v2/events", "application/x-ndjson", stream)
			}
			time.Sleep(300 * time.Millisecond)
		}
		require.ElementsMatch(t, want, p.firing(t))
	}

	eventually(t, func(c *assert.CollectT) {
		s.postEvents(streamOf("shop", "web-1", served{name: "POST /pay", count: 1, ms: 20}))
		assert.Greater(c, p.values(c, `sum(increase(spanfold_service_requests_total[5m]))`)[""], 20.0)
		assert.Empty(c, p.firing(c))
	})

	var paths []served
	for n := range 1100 {
		paths = append(paths, served{name: fmt.Sprint("GET /", n), count: 1, ms: 20})
	}
	s.postEvents(streamOf("scanned", "web-1", paths...))
	want := []string{"ServiceFailing shop", "RouteFailing shop POST /pay", "ServiceSlow reports", "TooManyRoutes scanned", "ServiceFailing scanned", "SpanfoldGetsBadEvents"}
	sendUntil(func() []string {
		return []string{
			// Of the stored requests 2% fail, but each of those stands for 100.
			streamOf("shop", "web-1", served{name: "POST /pay", count: 49, ms: 20}, served{name: "POST /pay", count: 1, ms: 20, failed: true, sampleRate: "0.01"}),
			streamOf("search", "web-1", served{name: "GET /", count: 1, ms: 20, sampleRate: "0.01"}, served{name: "GET /", count: 1, ms: 3000, failed: true}),
			streamOf("reports", "web-1", served{name: "GET /", count: 5, ms: 3000}),
			streamOf("scanned", "web-1", served{name: "POST /new", count: 1, ms: 20, failed: true, sampleRate: "0.01"}),
			metadataLine + "\n{not JSON",
		}
	}, want...)

	cluster.Stop(t)
	sendUntil(func() []string { return []string{streamOf("search", "web-1", served{name: "GET /", count: 1, ms: 20})} },
		append(want, "SpanfoldDatabaseDown", "SpanfoldCannotWrite", "SpanfoldRefusesData")...)

	s.kill()
	eventually(t, func(c *assert.CollectT) { assert.Contains(c, p.firing(c), "SpanfoldDown") })
}

func TestAQueueThatFillsFiresItsAlert(t *testing.T) {
	t.Parallel()
	s, p := newScrapedSpanfold(t)
	cluster := pgtest.New(t)
	s.env = []string{"SPANFOLD_DATABASE=" + cluster.Database(t)}
	s.set("exporters.sql.sending_queue", "{enabled: true, queue_size: 4, sizer: requests}")
	s.set("exporters.sql.retry_on_failure", "{enabled: true, max_elapsed_time: 0s}")
	s.start()
	cluster.Stop(t)
	for range 3 {
		s.postEvents(streamOf("shop", "web-1", served{name: "GET /", count: 1, ms: 20}))
	}
	eventually(t, func(c *assert.CollectT) {
		assert.ElementsMatch(c, []string{"SpanfoldDatabaseDown", "SpanfoldQueueFilling"}, p.firing(c))
	})
	s.kill()
}

func TestAlertRulesOverHours(t *testing.T) {
	t.Parallel()
	output, err := exec.Command(prometheusProgram(t, "promtool"), "test", "rules", "testdata/prometheus/rules_test.yaml").CombinedOutput()
	assert.NoError(t, err, "%s", output)
}
