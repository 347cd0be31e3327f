package storagetest

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pmetric"
)

func (suite) TestEveryKindOfPointIsKeptWhole(t *testing.T, d *Database) {
	cases := map[string]struct {
		fill func(pmetric.Metric)
		// columns are type, temporality, value and count.
		columns, data string
	}{
		"gauge": {
			func(m pmetric.Metric) { m.SetEmptyGauge().DataPoints().AppendEmpty().SetDoubleValue(0.25) },
			"gauge|NULL|0.25|NULL", `{}`,
		},
		"NaN": {
			func(m pmetric.Metric) { m.SetEmptyGauge().DataPoints().AppendEmpty().SetDoubleValue(math.NaN()) },
			"gauge|NULL|NULL|NULL", `{"value":"NaN"}`,
		},
		"no recorded value": {func(m pmetric.Metric) {
			p := m.SetEmptyGauge().DataPoints().AppendEmpty()
			p.SetIntValue(0)
			p.SetFlags(pmetric.DefaultDataPointFlags.WithNoRecordedValue(true))
		}, "gauge|NULL|NULL|NULL", `{"flags":1}`},
		"sum": {func(m pmetric.Metric) {
			m.SetEmptySum().SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
			p := m.Sum().DataPoints().AppendEmpty()
			p.SetIntValue(math.MaxInt64)
			exemplar := p.Exemplars().AppendEmpty()
			exemplar.SetIntValue(4)
			exemplar.SetSpanID(SpanID(2))
		}, "sum|cumulative|9223372036854775807|NULL",
			`{"exemplars":[{"time_ns":0,"value":4,"trace_id":"","span_id":"0000000000000002","attributes":{}}]}`},
		"histogram": {func(m pmetric.Metric) {
			m.SetEmptyHistogram().SetAggregationTemporality(pmetric.AggregationTemporalityDelta)
			p := m.Histogram().DataPoints().AppendEmpty()
			p.SetCount(3)
			p.SetSum(7.5)
			p.SetMin(0.5)
			p.SetMax(5)
			p.ExplicitBounds().Append(1, math.Inf(1))
			p.BucketCounts().Append(1, 2, 0)
		}, "histogram|delta|7.5|3", `{"count":3,"sum":7.5,"min":0.5,"max":5,"explicit_bounds":[1,"Infinity"],"bucket_counts":[1,2,0]}`},
		"exponential histogram": {func(m pmetric.Metric) {
			p := m.SetEmptyExponentialHistogram().DataPoints().AppendEmpty()
			p.SetCount(7)
			p.SetScale(-1)
			p.SetZeroCount(1)
			p.Positive().SetOffset(2)
			p.Positive().BucketCounts().Append(3, 1)
			p.Negative().BucketCounts().Append(2)
		}, "exponential_histogram|NULL|NULL|7", `{"count":7,"scale":-1,"zero_count":1,"zero_threshold":0,
			"positive":{"offset":2,"bucket_counts":[3,1]},"negative":{"offset":0,"bucket_counts":[2]}}`},
		"summary": {func(m pmetric.Metric) {
			p := m.SetEmptySummary().DataPoints().AppendEmpty()
			p.SetCount(2)
			p.SetSum(3)
			median := p.QuantileValues().AppendEmpty()
			median.SetQuantile(0.5)
			median.SetValue(1.5)
		}, "summary|NULL|3|2", `{"count":2,"sum":3,"quantiles":[{"quantile":0.5,"value":1.5}]}`},
	}
	w := d.Open("")
	for name, c := range cases {
		metrics, metric := NewMetric()
		metric.SetName(name)
		c.fill(metric)
		require.NoError(t, w.WriteMetrics(t.Context(), metrics), name)
		from := " FROM metrics WHERE name = '" + name + "'"
		assert.Equal(t, c.columns, d.Row("SELECT type, temporality, value, count"+from), name)
		assert.JSONEq(t, c.data, d.Row("SELECT coalesce(data, '{}')"+from), name)
	}
}

func (suite) TestEqualPointsAreAllKept(t *testing.T, d *Database) {
	metrics, metric := NewMetric()
	metric.SetName("heap")
	metric.SetUnit("By")
	point := metric.SetEmptyGauge().DataPoints().AppendEmpty()
	point.SetTimestamp(At(0))
	point.SetIntValue(512)
	awkwardValues(point.Attributes())

	w := d.Open("")
	require.NoError(t, w.WriteMetrics(t.Context(), metrics))
	d.requireAwkwardValues("attributes", "metrics")
	require.NoError(t, w.WriteMetrics(t.Context(), metrics))
	const want = "2026-03-01T12:00:00.000000Z|shop|heap|512|By"
	assert.Equal(t, []string{want, want}, d.Rows("SELECT time, service_name, name, value, unit FROM metrics"))
}
