package viewer

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/viewer/api"
)

// newSampledViewer has 100 requests, sampled at 10%, that each take n ms and run two statements of 0.25 ms.
// Each tenth is of the tenant " 1,000 ", and fails in its second statement.
func newSampledViewer(t *testing.T) *testViewer {
	v := newTestViewer(t, sqliteFile(t))
	v.writeOrders(func(spans ptrace.SpanSlice) {
		for n := 1; n <= 100; n++ {
			root := addOrder(spans, n, "order", time.Duration(n)*time.Millisecond)
			require.NoError(t, root.Attributes().FromRaw(map[string]any{"elastic.sample_rate": 0.1, "tenant": "usual"}))
			var query ptrace.Span
			for i := range byte(2) {
				query = addOrder(spans, n, "query", 250*time.Microsecond)
				query.SetParentSpanID(root.SpanID())
				query.SetSpanID(pcommon.SpanID{i + 1})
				require.NoError(t, query.Attributes().FromRaw(map[string]any{"db.system.name": "sqlite", "db.query.text": fmt.Sprint("SELECT ", n)}))
			}
			if n%10 == 0 {
				root.Attributes().PutStr("tenant", " 1,000 ")
				root.Status().SetCode(ptrace.StatusCodeError)
				query.Status().SetCode(ptrace.StatusCodeError)
			}
		}
	})
	return v
}

func TestCallsAndServicesShowRealTraffic(t *testing.T) {
	v := newSampledViewer(t)
	var list api.CallList
	v.getJSON("/api/v1/calls?by=statement&"+ordersRange, &list)
	require.Len(t, list.Calls, 1)
	c := list.Calls[0]
	assert.Equal(t, []string{"shop", "sqlite", "database", "database", "SELECT ?"}, []string{c.Caller, c.Callee, c.Kind, c.Type, c.Statement})
	assert.Equal(t, []int64{2000, 200, 100}, []int64{c.Count, c.StoredCount, c.Failed})
	assert.InEpsilonSlice(t, []float64{500, 0.25, 0.25, 2}, []float64{c.TotalMS, *c.MeanMS, *c.P95, *c.PerRequest}, 0.01)
	assert.Equal(t, "0200000000000000", c.FailedExample.SpanID)

	var services api.ServiceList
	v.getJSON("/api/v1/services?"+ordersRange, &services)
	service, call := services.Services[0], services.Sample.Calls[0]
	assert.Equal(t, []int64{100, 10, 200, 10}, []int64{service.Requests, service.Failed, call.Count, call.Failed})
	assert.InEpsilonSlice(t, []float64{1000, 100, 96, 2000, 100},
		[]float64{service.WeightedRequests, service.WeightedFailed, *service.P95, call.WeightedCount, call.WeightedFailed}, 0.01)
}

func TestStatisticsHavePercentilesAndTakeAnyColumnOrAttribute(t *testing.T) {
	v := newSampledViewer(t)
	var answer struct {
		By     string
		Total  api.Total
		Values []struct {
			Value string
			api.Totals
		}
	}
	v.getJSON("/api/v1/statistics?by=a.tenant&sort=failed&"+ordersRange, &answer)
	total := answer.Total
	assert.InEpsilonSlice(t, []float64{100, 51, 76, 91, 96, 100}, []float64{*total.WeightedFailed, *total.P50, *total.P75, *total.P90, *total.P95, *total.P99}, 0.01)
	assert.Equal(t, "a.tenant: 1,000 :10", fmt.Sprint(answer.By, ":", answer.Values[0].Value, ":", answer.Values[0].Failed))
	var binned float64
	for _, bin := range total.Histogram {
		assert.InDelta(t, 10*(math.Min(100, math.Floor(bin.High))-math.Floor(bin.Low)), bin.Weighted, 1e-6, bin)
		binned += bin.Weighted
	}
	assert.InDelta(t, 1000, binned, 1e-6)

	v.getJSON("/api/v1/statistics?by=host_name&measure=span_count&f.duration_ms=>90&a.tenant=usual&"+ordersRange, &answer)
	assert.Equal(t, []float64{9, 27, 3}, []float64{float64(answer.Total.Count), *answer.Total.Sum, *answer.Total.P50})
}

func TestFindingsCarryTheFilterOfTheirRequests(t *testing.T) {
	v := newSampledViewer(t)
	var answer api.Explanation
	v.getJSON("/api/v1/explain?select=failed&"+ordersRange, &answer)
	require.Len(t, answer.Attributes, 1)
	assert.Equal(t, []string{"This compares all 10 selected requests with all 90 others."}, answer.Notes)
	filter := answer.Attributes[0].Filter
	_, found := v.requestNames("/api/v1/requests?" + ordersRange + "&" + url.Values{filter.Name: {filter.Value}}.Encode())
	assert.Len(t, found.Rows, 10)

	for query, selected := range map[string]int{
		"select=slow": 5, "select=since:2026-03-01T12:01:21Z": 20, "select=band&min_ms=11&max_ms=50&band_from=2026-03-01T12:00:21Z": 30,
	} {
		v.getJSON("/api/v1/explain?"+query+"&"+ordersRange, &answer)
		assert.Equal(t, []int{selected, 100 - selected}, []int{answer.Sample.Selected.Compared, answer.Sample.Baseline.Compared}, query)
	}
	assert.Contains(t, v.page("/api/v1/explain?f.request_name=none&"+ordersRange), `"attributes":[],"time":[]`)
}

func TestLogsComeInPages(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	logs := plog.NewLogs()
	records := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords()
	for n, severity := range []plog.SeverityNumber{plog.SeverityNumberError, plog.SeverityNumberInfo, plog.SeverityNumberWarn} {
		log := records.AppendEmpty()
		log.SetTimestamp(pcommon.NewTimestampFromTime(ordersStart.Add(time.Duration(n) * time.Second)))
		log.SetSeverityNumber(severity)
		log.Body().SetStr(fmt.Sprint("Timed out, try ", n))
		log.Attributes().PutInt("try", int64(n))
		log.Attributes().PutDouble("ratio", math.NaN())
	}
	require.NoError(t, v.store.WriteLogs(t.Context(), logs))

	var first, second api.LogList
	v.getJSON("/api/v1/logs?q=OUT+timed&severity=Warning&limit=1&"+ordersRange, &first)
	v.getJSON(first.Next, &second)
	assert.Equal(t, []string{"Timed out, try 2", "Timed out, try 0", ""}, []string{first.Logs[0].Body, second.Logs[0].Body, second.Next})
	assert.Equal(t, json.RawMessage("2"), first.Logs[0].Attributes["try"])
}

func TestWrongQuestionsNameTheCause(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	for path, want := range map[string]string{
		"calls?by=host": "by callee or by statement", "calls?f.x=1": "no column", "calls?limit=0": "limit must",
		"logs?severity=loud": "severity must", "logs?q=!": "words", "logs?trace_id=x": "32 hex digits", "logs?f.service_name=~a": "one value",
		"logs?service=a&f.service_name=b": "one value", "logs?f.failed=true": "no column",
		"explain?select=odd": "select must", "explain?select=since:then": "not a time", "explain?select=since:2h": "inside the range",
		"explain?select=band&min_ms=2&max_ms=1": "band is empty", "explain?select=band&min_ms=NaN": "min_ms must", "explain?a.=1": "needs a key",
	} {
		answer := v.get("/api/v1/" + path)
		assert.Equal(t, http.StatusBadRequest, answer.status, path)
		assert.Contains(t, answer.body, want, path)
	}
}
