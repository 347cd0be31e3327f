package store

import (
	"context"
	"iter"
	"math"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spanfold/spanfold/internal/storage/rejection"
)

// WriteMetrics stores every data point and returns after the commit.
func (s *Store) WriteMetrics(ctx context.Context, metrics pmetric.Metrics) error {
	leave, err := s.admit(metrics.DataPointCount())
	if err != nil {
		return err
	}
	defer leave()
	metrics = scrubbed(ctx, metrics, pmetric.NewMetrics, s.folder.ScrubbingOfMetrics)
	return rejection.Metrics.Write(ctx, signalWriter[pmetric.Metrics]{s, pointBatch}, metrics)
}

func pointBatch(_ context.Context, metrics pmetric.Metrics) *batch {
	b := newBatch()
	b.points = make([]record, 0, metrics.DataPointCount())
	for _, rm := range metrics.ResourceMetrics().All() {
		resource := b.shareResource(rm.Resource(), rm.SchemaUrl())
		for _, sm := range rm.ScopeMetrics().All() {
			scope := b.shareScope(sm.Scope(), sm.SchemaUrl())
			for _, metric := range sm.Metrics().All() {
				b.addMetric(series{resource: resource, scope: scope, metric: metric})
			}
		}
	}
	return b
}

// series is what the points of one metric have in common.
type series struct {
	resource, scope int64
	metric          pmetric.Metric
	kind            string
	temporality     pmetric.AggregationTemporality
	monotonic       any
}

type dataPoint interface {
	Attributes() pcommon.Map
	Timestamp() pcommon.Timestamp
	StartTimestamp() pcommon.Timestamp
	Flags() pmetric.DataPointFlags
}

// pointValues are the columns that depend on a point's type; each may be NULL.
type pointValues struct{ integer, double, count any }

func (b *batch) addMetric(s series) {
	switch m := s.metric; m.Type() {
	case pmetric.MetricTypeGauge:
		s.kind = "gauge"
		addPoints(b, s, m.Gauge().DataPoints().All(), b.number)
	case pmetric.MetricTypeSum:
		s.kind, s.temporality, s.monotonic = "sum", m.Sum().AggregationTemporality(), m.Sum().IsMonotonic()
		addPoints(b, s, m.Sum().DataPoints().All(), b.number)
	case pmetric.MetricTypeHistogram:
		s.kind, s.temporality = "histogram", m.Histogram().AggregationTemporality()
		addPoints(b, s, m.Histogram().DataPoints().All(), b.histogram)
	case pmetric.MetricTypeExponentialHistogram:
		s.kind, s.temporality = "exponential_histogram", m.ExponentialHistogram().AggregationTemporality()
		addPoints(b, s, m.ExponentialHistogram().DataPoints().All(), b.exponentialHistogram)
	case pmetric.MetricTypeSummary:
		s.kind = "summary"
		addPoints(b, s, m.Summary().DataPoints().All(), b.summary)
	case pmetric.MetricTypeEmpty:
	}
}

// addPoints adds a record for each point. encode writes the members of the point's `data` object.
func addPoints[P dataPoint](b *batch, s series, points iter.Seq2[int, P], encode func(P) pointValues) {
	var temporality, metadata any
	if s.temporality != pmetric.AggregationTemporalityUnspecified {
		temporality = b.optionalText(strings.ToLower(s.temporality.String()))
	}
	if s.metric.Metadata().Len() > 0 {
		metadata = b.attributes(s.metric.Metadata())
	}
	name, description, unit := b.text(s.metric.Name()), b.optionalText(s.metric.Description()), b.optionalText(s.metric.Unit())
	for _, point := range points {
		id := b.share(insertSeries, s.resource, s.scope, name, description, unit, s.kind, temporality, s.monotonic,
			b.attributes(point.Attributes()), metadata)
		b.raw("{")
		values := encode(point)
		if point.Flags() != 0 {
			b.key("flags")
			b.int(int64(point.Flags()))
		}
		if point.Flags().NoRecordedValue() {
			values = pointValues{}
		}
		b.raw("}")
		var data any
		if object := b.take(); object != "{}" {
			data = object
		}
		b.points = append(b.points, record{
			id, b.firstTime(point.Timestamp()), b.optionalNanos(point.StartTimestamp()),
			values.integer, values.double, values.count, data, b.arrived.Unix(),
		})
	}
}

// realValue is f, with NULL for NaN, which SQLite cannot hold.
func realValue(f float64) any {
	if math.IsNaN(f) {
		return nil
	}
	return f
}

func (e *encoder) doubleMember(name string, f float64) {
	e.key(name)
	e.double(f)
}

func list[T any](e *encoder, name string, items iter.Seq2[int, T], write func(T)) {
	e.key(name)
	e.raw("[")
	for _, item := range items {
		e.comma()
		write(item)
	}
	e.raw("]")
}

func (e *encoder) number(p pmetric.NumberDataPoint) (values pointValues) {
	switch p.ValueType() {
	case pmetric.NumberDataPointValueTypeInt:
		values.integer = p.IntValue()
	case pmetric.NumberDataPointValueTypeDouble:
		if values.double = realValue(p.DoubleValue()); values.double == nil {
			e.doubleMember("value", p.DoubleValue())
		}
	case pmetric.NumberDataPointValueTypeEmpty:
	}
	e.exemplars(p.Exemplars())
	return values
}

func (e *encoder) totals(count uint64, sum float64, hasSum bool) pointValues {
	values := pointValues{count: int64(min(count, math.MaxInt64))}
	e.key("count")
	e.uint(count)
	if hasSum {
		e.doubleMember("sum", sum)
		values.double = realValue(sum)
	}
	return values
}

type histogramPoint interface {
	Count() uint64
	Sum() float64
	HasSum() bool
	Min() float64
	HasMin() bool
	Max() float64
	HasMax() bool
	Exemplars() pmetric.ExemplarSlice
}

func (e *encoder) distribution(p histogramPoint) pointValues {
	values := e.totals(p.Count(), p.Sum(), p.HasSum())
	if p.HasMin() {
		e.doubleMember("min", p.Min())
	}
	if p.HasMax() {
		e.doubleMember("max", p.Max())
	}
	e.exemplars(p.Exemplars())
	return values
}

func (e *encoder) histogram(p pmetric.HistogramDataPoint) pointValues {
	values := e.distribution(p)
	list(e, "explicit_bounds", p.ExplicitBounds().All(), e.double)
	list(e, "bucket_counts", p.BucketCounts().All(), e.uint)
	return values
}

func (e *encoder) exponentialHistogram(p pmetric.ExponentialHistogramDataPoint) pointValues {
	values := e.distribution(p)
	e.key("scale")
	e.int(int64(p.Scale()))
	e.key("zero_count")
	e.uint(p.ZeroCount())
	e.doubleMember("zero_threshold", p.ZeroThreshold())
	e.buckets("positive", p.Positive())
	e.buckets("negative", p.Negative())
	return values
}

func (e *encoder) buckets(name string, buckets pmetric.ExponentialHistogramDataPointBuckets) {
	e.key(name)
	e.raw(`{"offset":`)
	e.int(int64(buckets.Offset()))
	list(e, "bucket_counts", buckets.BucketCounts().All(), e.uint)
	e.raw("}")
}

func (e *encoder) summary(p pmetric.SummaryDataPoint) pointValues {
	values := e.totals(p.Count(), p.Sum(), true)
	list(e, "quantiles", p.QuantileValues().All(), func(q pmetric.SummaryDataPointValueAtQuantile) {
		e.raw("{")
		e.doubleMember("quantile", q.Quantile())
		e.doubleMember("value", q.Value())
		e.raw("}")
	})
	return values
}

func (e *encoder) exemplars(exemplars pmetric.ExemplarSlice) {
	if exemplars.Len() == 0 {
		return
	}
	list(e, "exemplars", exemplars.All(), func(x pmetric.Exemplar) {
		e.raw(`{"time_ns":`)
		e.uint(uint64(x.Timestamp()))
		if x.ValueType() == pmetric.ExemplarValueTypeInt {
			e.key("value")
			e.int(x.IntValue())
		} else {
			e.doubleMember("value", x.DoubleValue())
		}
		e.key("trace_id")
		e.string(x.TraceID().String())
		e.key("span_id")
		e.string(x.SpanID().String())
		e.key("attributes")
		e.object(x.FilteredAttributes(), 0)
		e.raw("}")
	})
}
