package viewer

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/api"
)

// addServiceSpan adds a span of 600 ms to one trace.
func addServiceSpan(tb testing.TB, traces ptrace.Traces, service string, id, parent byte, kind ptrace.SpanKind, attributes map[string]any) ptrace.Span {
	rs := traces.ResourceSpans().AppendEmpty()
	require.NoError(tb, rs.Resource().Attributes().FromRaw(map[string]any{
		"service.name": service, "service.namespace": "Shop", "apptelemetry.tier.name": "Web", "service.version": "1.2", "process.pid": 7,
	}))
	span := rs.ScopeSpans().AppendEmpty().Spans().AppendEmpty()
	span.SetTraceID(pcommon.TraceID{15: 1})
	span.SetSpanID(pcommon.SpanID{7: id})
	span.SetParentSpanID(pcommon.SpanID{7: parent})
	span.SetKind(kind)
	span.SetStartTimestamp(pastNoon(1))
	span.SetEndTimestamp(pastNoon(1.01))
	require.NoError(tb, span.Attributes().FromRaw(attributes))
	return span
}

func TestServicesAndTheirCalls(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		v := newTestViewer(t, database)
		traces := ptrace.NewTraces()
		const server, client = ptrace.SpanKindServer, ptrace.SpanKindClient
		addServiceSpan(t, traces, "Shop/<Web>", 1, 0, server, nil)
		addServiceSpan(t, traces, "Shop/<Web>", 2, 1, client, map[string]any{"server.address": "stock.internal"})
		addServiceSpan(t, traces, "stock", 3, 2, server, nil).Status().SetCode(ptrace.StatusCodeError)
		addServiceSpan(t, traces, "stock", 4, 1, server, nil)
		addServiceSpan(t, traces, "stock", 5, 3, client, map[string]any{
			"db.system.name": "postgresql", "db.namespace": "items", "elastic.composite.count": 10, "elastic.composite.sum": 50.0,
		})
		addServiceSpan(t, traces, "Shop/<Web>", 6, 1, client, map[string]any{"url.full": "https://user:secret@pay.example/x"})
		require.NoError(t, v.store.WriteTraces(t.Context(), traces))

		calls := func(sample storage.CallSample) (lines []string) {
			for _, c := range sample.Calls {
				lines = append(lines, fmt.Sprintf("%s > %s %s: %d %d %.0f", c.Caller, c.Kind, c.Callee, c.Count, c.Failed, c.MeanMS))
			}
			return lines
		}
		var list api.ServiceList
		v.getJSON("/api/v1/services?"+noonHour, &list)
		require.Len(t, list.Services, 2)
		stock := list.Services[0]
		assert.Equal(t, "stock Shop Web [1.2] 2 1 600 1", fmt.Sprintf("%s %s %s %v %d %d %.0f %d",
			stock.Name, stock.Application, stock.Tier, stock.Versions, stock.Requests, stock.Failed, stock.MeanMS, len(stock.Instances)))
		want := []string{"stock > database postgresql/items: 10 0 5", "Shop/<Web> > service stock: 2 1 600", "Shop/<Web> > host pay.example: 1 0 600"}
		assert.Equal(t, want, calls(list.Sample))

		var one api.ServiceDetail
		v.getJSON("/api/v1/services/stock?"+noonHour, &one)
		assert.Equal(t, want[:2], calls(one.Sample))
		assert.Contains(t, v.page("/services?"+noonHour), `href="/services/Shop%2F%3CWeb%3E?from=`)
		assert.Contains(t, v.page("/services/Shop%2F%3CWeb%3E?"+noonHour), "pay.example")
		assert.Contains(t, v.page("/services/nobody"), "has sent nothing in this range")
		assert.Equal(t, http.StatusNotFound, v.get("/api/v1/services/nobody").status)
		assert.Equal(t, http.StatusBadRequest, v.get("/services/stock?page=0").status)
	})
}

func TestMetricsOfAService(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		v := newTestViewer(t, database)
		metrics := pmetric.NewMetrics()
		rm := metrics.ResourceMetrics().AppendEmpty()
		rm.Resource().Attributes().PutStr("service.name", "shop")
		named := func(name string) pmetric.Metric {
			m := rm.ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
			m.SetName(name)
			m.SetUnit("By")
			return m
		}
		gauge, delta, total := named("gauge").SetEmptyGauge(), named("delta").SetEmptySum(), named("total").SetEmptySum()
		histogram := named("histogram").SetEmptyHistogram()
		delta.SetAggregationTemporality(pmetric.AggregationTemporalityDelta)
		total.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
		total.SetIsMonotonic(true)
		histogram.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
		// Out of order, with a restart before the last, and one past the range.
		for _, p := range []struct{ minute, value, count float64 }{{0.5, 30, 3}, {0, 10, 1}, {1, 70, 4}, {2, 6, 2}, {60, 99, 9}} {
			for _, points := range []pmetric.NumberDataPointSlice{gauge.DataPoints(), delta.DataPoints(), total.DataPoints()} {
				point := points.AppendEmpty()
				point.SetTimestamp(pastNoon(p.minute))
				point.SetIntValue(int64(p.value))
			}
			point := histogram.DataPoints().AppendEmpty()
			point.SetTimestamp(pastNoon(p.minute))
			point.SetSum(p.value)
			point.SetCount(uint64(p.count))
		}
		require.NoError(t, v.store.WriteMetrics(t.Context(), metrics))

		var view api.ServiceDetail
		v.getJSON("/api/v1/services/shop?"+noonHour, &view)
		values := map[string][]float64{}
		for _, m := range view.Metrics {
			require.Len(t, m.Lines, 1)
			for _, value := range m.Lines[0].Values {
				values[m.Name] = append(values[m.Name], value.Value)
			}
		}
		assert.Equal(t, map[string][]float64{"gauge": {20, 70, 6}, "delta": {40, 70, 6}, "total": {20, 40, 6}, "histogram": {10, 40, 3}}, values)
		page := v.page("/services/shop?q=GAU&" + noonHour)
		assert.Contains(t, page, "shop: 70 B")
		assert.NotContains(t, page, "Increase in each")
	})
}
