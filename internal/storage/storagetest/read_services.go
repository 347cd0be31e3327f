package storagetest

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
)

func (suite) TestServicesHaveTheirRequestsAndInstances(t *testing.T, d *Database) {
	writer := d.Open("")
	instance := func(version string, pid int) map[string]any {
		return map[string]any{"service.version": version, "process.pid": pid, "host.name": "web1", "deployment.environment.name": "prod"}
	}
	writeRequests(t, writer,
		request{duration: 10 * time.Millisecond, resource: instance("2", 7)},
		request{duration: 20 * time.Millisecond, resource: instance("2", 7), failed: true},
		request{duration: 60 * time.Millisecond, resource: instance("1", 8)},
		request{resource: map[string]any{"service.name": "cart", "deployment.environment": "test"}},
		request{start: time.Hour, resource: map[string]any{"service.name": "cart"}})
	reader := d.SettledClient()

	list, err := reader.Services(t.Context(), storage.ServiceQuery{Range: noonHour})
	require.NoError(t, err)
	var lines []string
	for _, s := range list.Services {
		lines = append(lines, fmt.Sprintf("%s %d %d %v %v %v", s.Name, s.Requests, s.Failed, s.MeanMS, s.Versions, s.Environments))
	}
	require.Equal(t, []string{"shop 3 1 30 [1 2] [prod]", "cart 1 0 0 [] [test]"}, lines)
	assert.Equal(t, noonHour, list.Counted)
	assert.False(t, list.Truncated)
	var labels []string
	for _, instance := range list.Services[0].Instances {
		labels = append(labels, instance.Label())
	}
	assert.ElementsMatch(t, []string{"web1 pid 7", "web1 pid 8"}, labels)

	for name, want := range map[string]int{"cart": 1, "nobody": 0} {
		list, err = reader.Services(t.Context(), storage.ServiceQuery{Range: noonHour, Service: name})
		require.NoError(t, err)
		assert.Len(t, list.Services, want, name)
		assert.NotNil(t, list.Services)
	}
}

func (suite) TestMetricsShowMeansAndIncreases(t *testing.T, d *Database) {
	metrics, first := NewMetric()
	first.SetName("gauge")
	named := func(name string) pmetric.Metric {
		metric := metrics.ResourceMetrics().At(0).ScopeMetrics().At(0).Metrics().AppendEmpty()
		metric.SetName(name)
		return metric
	}
	gauge, delta, total := first.SetEmptyGauge(), named("delta").SetEmptySum(), named("total").SetEmptySum()
	histogram := named("histogram").SetEmptyHistogram()
	delta.SetAggregationTemporality(pmetric.AggregationTemporalityDelta)
	total.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
	total.SetIsMonotonic(true)
	histogram.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
	// They come out of order. The totals restart before the fourth, and the last is past the range.
	for _, p := range []struct{ second, value, count int64 }{{30, 30, 3}, {0, 10, 1}, {60, 70, 4}, {120, 6, 2}, {3600, 99, 9}} {
		at := At(time.Duration(p.second) * time.Second)
		for _, points := range []pmetric.NumberDataPointSlice{gauge.DataPoints(), delta.DataPoints(), total.DataPoints()} {
			point := points.AppendEmpty()
			point.SetTimestamp(at)
			point.SetIntValue(p.value)
		}
		point := histogram.DataPoints().AppendEmpty()
		point.SetTimestamp(at)
		point.SetSum(float64(p.value))
		point.SetCount(uint64(p.count))
	}
	require.NoError(t, d.Open("").WriteMetrics(t.Context(), metrics))

	reader, query := d.SettledClient(), storage.ServiceQuery{Range: noonHour, Service: "shop"}
	list, err := reader.Metrics(t.Context(), query)
	require.NoError(t, err)
	withLines, err := reader.MetricLines(t.Context(), query, list.Metrics)
	require.NoError(t, err)
	var lines []string
	for i, metric := range withLines {
		assert.Nil(t, list.Metrics[i].Lines, "the caller's metrics are not changed")
		require.Len(t, metric.Lines, 1)
		line := metric.Name + " " + string(metric.Shows)
		for _, value := range metric.Lines[0].Values {
			line += fmt.Sprint(" ", value.Value)
		}
		lines = append(lines, line)
	}
	assert.Equal(t, []string{"delta increase 40 70 6", "gauge mean 20 70 6", "histogram mean_observation 10 40 3", "total increase 20 40 6"}, lines)
}

func (suite) TestErrorGroupsAreCountedAndSearched(t *testing.T, d *Database) {
	writer := d.Open("")
	write := func(minute time.Duration, kind, message string) {
		logs, log := NewLog()
		logs.ResourceLogs().At(0).Resource().Attributes().PutStr("host.name", "web1")
		log.SetTimestamp(At(minute * time.Minute))
		log.SetSeverityNumber(plog.SeverityNumberError)
		log.Attributes().PutStr("exception.type", kind)
		log.Attributes().PutStr("exception.message", message)
		log.Attributes().PutStr("exception.stacktrace", "    at load (shop.js:3:1)")
		require.NoError(t, writer.WriteLogs(t.Context(), logs))
	}
	write(-30, "NotFound", "order 70")
	write(1, "NotFound", "order 101")
	write(59, "NotFound", "order 159")
	write(5, "DiskFull", "at 100%")
	write(60, "Late", "past the range")
	reader := d.SettledClient()
	find := func(service, text string) (lines []string, groups []storage.ErrorGroup) {
		list, err := reader.ErrorGroups(t.Context(), storage.ErrorQuery{Range: noonHour, Service: service, Text: text})
		require.NoError(t, err)
		require.NotNil(t, list.Groups)
		for _, group := range list.Groups {
			lines = append(lines, fmt.Sprint(group.Type, " ", group.Count))
		}
		return lines, list.Groups
	}
	for text, want := range map[string][]string{"notfound": {"NotFound 2"}, "ORDER 101": {"NotFound 2"}, "order 70": nil, "%": {"DiskFull 1"}, "_": nil} {
		lines, _ := find("", text)
		assert.Equal(t, want, lines, text)
	}
	lines, _ := find("cart", "")
	assert.Empty(t, lines)

	lines, groups := find("shop", "")
	require.Equal(t, []string{"NotFound 2", "DiskFull 1"}, lines)
	assert.Equal(t, []time.Time{Noon.Add(-30 * time.Minute), Noon.Add(59 * time.Minute)}, []time.Time{groups[0].FirstSeen, groups[0].LastSeen})
	assert.Equal(t, []int64{0: 1, storage.ListTrendParts - 1: 1}, groups[0].Trend)
	assert.Equal(t, "order 159", groups[0].Latest.Message)

	detail, err := reader.ErrorGroup(t.Context(), groups[0].ID, noonHour)
	require.NoError(t, err)
	assert.Equal(t, []int64{1: 1, storage.DetailTrendParts - 1: 1}, detail.Group.Trend)
	require.Len(t, detail.Occurrences, 2)
	newest := storage.Occurrence{Time: Noon.Add(59 * time.Minute), Message: "order 159", Host: "web1", Stack: "    at load (shop.js:3:1)"}
	assert.Equal(t, newest, detail.Occurrences[0])

	detail, err = reader.ErrorGroup(t.Context(), groups[0].ID, storage.Range{From: noonHour.To, To: noonHour.To.Add(time.Hour)})
	require.NoError(t, err)
	assert.Equal(t, []storage.Occurrence{}, detail.Occurrences)
	for _, id := range []string{"0000000000000001", "nonsense"} {
		_, err = reader.ErrorGroup(t.Context(), id, noonHour)
		require.ErrorIs(t, err, storage.ErrNoErrorGroup)
	}
}

func (suite) TestApplicationsAreThoseThatRegistered(t *testing.T, d *Database) {
	library := func(values ...any) request {
		return request{resource: map[string]any{"service.name": "Library/Web", "service.namespace": "Library", attrs.TierName: "Web", attrs.FilterValues: values}}
	}
	writeRequests(t, d.Open(""), library("bob"), library("bob", "ann", 7),
		request{resource: map[string]any{"service.name": "Batch", "service.namespace": "Batch"}},
		request{resource: map[string]any{"service.namespace": "shop", "telemetry.sdk.name": "opentelemetry"}},
		request{resource: map[string]any{"service.name": "cart", "service.namespace": "shop"}})
	list, err := d.SettledClient().Applications(t.Context())
	require.NoError(t, err)
	assert.Equal(t, storage.ApplicationList{Applications: []storage.Application{
		{Name: "Batch", FilterValues: []string{}}, {Name: "Library", Tier: "Web", FilterValues: []string{"ann", "bob"}},
	}}, list)
}
