package viewer

import (
	"fmt"
	"net/http"
	"strings"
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
		addServiceSpan(t, traces, "Shop/<Web>", 2, 1, client, map[string]any{"server.address": "stock.internal"}).Status().SetCode(ptrace.StatusCodeError)
		addServiceSpan(t, traces, "stock", 3, 2, server, nil).Status().SetCode(ptrace.StatusCodeError)
		addServiceSpan(t, traces, "Shop/<Web>", 7, 1, client, map[string]any{"server.address": "stock.internal"})
		addServiceSpan(t, traces, "stock", 4, 7, server, nil)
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
		for _, name := range []string{"gauge", "other"} {
			metric := rm.ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
			metric.SetName(name)
			metric.SetUnit("By")
			point := metric.SetEmptyGauge().DataPoints().AppendEmpty()
			point.SetTimestamp(pastNoon(1))
			point.SetIntValue(70)
		}
		require.NoError(t, v.store.WriteMetrics(t.Context(), metrics))

		var view api.ServiceDetail
		v.getJSON("/api/v1/services/shop?"+noonHour, &view)
		require.Len(t, view.Metrics, 2)
		assert.Equal(t, []storage.MetricValue{{Time: pastNoon(1).AsTime(), Value: 70}}, view.Metrics[0].Lines[0].Values)
		page := v.page("/services/shop?q=GAU&" + noonHour)
		assert.Contains(t, page, "shop: 70 B")
		assert.Equal(t, 1, strings.Count(page, "Mean of each"))
	})
}
