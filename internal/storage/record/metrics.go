package record

import (
	"context"
	"iter"
	"math"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"
)

// Metrics encodes data points that PrepareMetrics returned.
func (e *Encoder) Metrics(_ context.Context, metrics pmetric.Metrics) *Batch {
	b := e.newBuilder()
	b.Points = make([]Point, 0, metrics.DataPointCount())
	for _, rm := range metrics.ResourceMetrics().All() {
		resource := b.shareResource(rm.Resource(), rm.SchemaUrl())
		for _, sm := range rm.ScopeMetrics().All() {
			origin := Origin{Resource: resource, Scope: b.shareScope(sm.Scope(), sm.SchemaUrl())}
			for _, metric := range sm.Metrics().All() {
				b.addMetric(metric, origin)
			}
		}
	}
	return b.Batch
}

func (b *builder) addMetric(m pmetric.Metric, origin Origin) {
	s := Series{Origin: origin, Name: b.text(m.Name()), Description: b.text(m.Description()), Unit: b.text(m.Unit())}
	if m.Metadata().Len() > 0 {
		s.Metadata = b.attributes(m.Metadata())
	}
	switch m.Type() {
	case pmetric.MetricTypeGauge:
		s.Type = "gauge"
		addPoints(b, s, m.Gauge().DataPoints().All(), b.number)
	case pmetric.MetricTypeSum:
		s.Type = "sum"
		s.Temporality = temporality(m.Sum().AggregationTemporality())
		s.Monotonic = some(m.Sum().IsMonotonic())
		addPoints(b, s, m.Sum().DataPoints().All(), b.number)
	case pmetric.MetricTypeHistogram:
		s.Type = "histogram"
		s.Temporality = temporality(m.Histogram().AggregationTemporality())
		addPoints(b, s, m.Histogram().DataPoints().All(), b.histogram)
	case pmetric.MetricTypeExponentialHistogram:
		s.Type = "exponential_histogram"
		s.Temporality = temporality(m.ExponentialHistogram().AggregationTemporality())
		addPoints(b, s, m.ExponentialHistogram().DataPoints().All(), b.exponentialHistogram)
	case pmetric.MetricTypeSummary:
		s.Type = "summary"
		addPoints(b, s, m.Summary().DataPoints().All(), b.summary)
	case pmetric.MetricTypeEmpty:
	}
}

func temporality(t pmetric.AggregationTemporality) string {
	if t == pmetric.AggregationTemporalityUnspecified {
		return ""
	}
	return strings.ToLower(t.String())
}

type dataPoint interface {
	Attributes() pcommon.Map
	Timestamp() pcommon.Timestamp
	StartTimestamp() pcommon.Timestamp
	Flags() pmetric.DataPointFlags
}

// addPoints adds a record for each point. encode writes the members of its Data.
func addPoints[P dataPoint](b *builder, series Series, points iter.Seq2[int, P], encode func(P) PointValues) {
	for _, point := range points {
		series.Attributes = b.attributes(point.Attributes())
		encoded := Point{Series: b.shareSeries(series), Time: b.firstTime(point.Timestamp()), Start: b.nanos(point.StartTimestamp())}
		b.raw("{")
		values := encode(point)
		if point.Flags() != 0 {
			b.key("flags")
			b.int(int64(point.Flags()))
		}
		b.raw("}")
		data := b.take()
		if data != "{}" {
			encoded.Data = data
		}
		if !point.Flags().NoRecordedValue() {
			encoded.PointValues = values
		}
		b.Points = append(b.Points, encoded)
	}
}

func (b *builder) shareSeries(s Series) int64 {
	s.ID = b.hash.start(seriesKind).int(s.Resource).int(s.Scope).text(s.Name).optionalText(s.Description).optionalText(s.Unit).
		text(s.Type).optionalText(s.Temporality).optionalBool(s.Monotonic).text(s.Attributes).optionalText(s.Metadata).id()
	return share(b, &b.Series, s.ID, s)
}

// unlessNaN gives NULL for NaN, which not every database can hold.
func unlessNaN(f float64) Optional[float64] {
	if math.IsNaN(f) {
		return Optional[float64]{}
	}
	return some(f)
}

func (w *jsonWriter) doubleMember(name string, f float64) {
	w.key(name)
	w.double(f)
}

func list[T any](w *jsonWriter, name string, items iter.Seq2[int, T], write func(T)) {
	w.key(name)
	w.raw("[")
	for _, item := range items {
		w.comma()
		write(item)
	}
	w.raw("]")
}

func (w *jsonWriter) number(p pmetric.NumberDataPoint) (values PointValues) {
	switch p.ValueType() {
	case pmetric.NumberDataPointValueTypeInt:
		values.Int = some(p.IntValue())
	case pmetric.NumberDataPointValueTypeDouble:
		values.Double = unlessNaN(p.DoubleValue())
		if !values.Double.Valid {
			w.doubleMember("value", p.DoubleValue())
		}
	case pmetric.NumberDataPointValueTypeEmpty:
	}
	w.exemplars(p.Exemplars())
	return values
}

func (w *jsonWriter) totals(count uint64, sum float64, hasSum bool) PointValues {
	values := PointValues{Count: some(int64(min(count, math.MaxInt64)))}
	w.key("count")
	w.uint(count)
	if hasSum {
		w.doubleMember("sum", sum)
		values.Double = unlessNaN(sum)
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

func (w *jsonWriter) distribution(p histogramPoint) PointValues {
	values := w.totals(p.Count(), p.Sum(), p.HasSum())
	if p.HasMin() {
		w.doubleMember("min", p.Min())
	}
	if p.HasMax() {
		w.doubleMember("max", p.Max())
	}
	w.exemplars(p.Exemplars())
	return values
}

func (w *jsonWriter) histogram(p pmetric.HistogramDataPoint) PointValues {
	values := w.distribution(p)
	list(w, "explicit_bounds", p.ExplicitBounds().All(), w.double)
	list(w, "bucket_counts", p.BucketCounts().All(), w.uint)
	return values
}

func (w *jsonWriter) exponentialHistogram(p pmetric.ExponentialHistogramDataPoint) PointValues {
	values := w.distribution(p)
	w.key("scale")
	w.int(int64(p.Scale()))
	w.key("zero_count")
	w.uint(p.ZeroCount())
	w.doubleMember("zero_threshold", p.ZeroThreshold())
	w.buckets("positive", p.Positive())
	w.buckets("negative", p.Negative())
	return values
}

func (w *jsonWriter) buckets(name string, buckets pmetric.ExponentialHistogramDataPointBuckets) {
	w.key(name)
	w.raw(`{"offset":`)
	w.int(int64(buckets.Offset()))
	list(w, "bucket_counts", buckets.BucketCounts().All(), w.uint)
	w.raw("}")
}

func (w *jsonWriter) summary(p pmetric.SummaryDataPoint) PointValues {
	values := w.totals(p.Count(), p.Sum(), true)
	list(w, "quantiles", p.QuantileValues().All(), func(q pmetric.SummaryDataPointValueAtQuantile) {
		w.raw("{")
		w.doubleMember("quantile", q.Quantile())
		w.doubleMember("value", q.Value())
		w.raw("}")
	})
	return values
}

func (w *jsonWriter) exemplars(exemplars pmetric.ExemplarSlice) {
	if exemplars.Len() == 0 {
		return
	}
	list(w, "exemplars", exemplars.All(), func(x pmetric.Exemplar) {
		w.raw(`{"time_ns":`)
		w.uint(uint64(x.Timestamp()))
		if x.ValueType() == pmetric.ExemplarValueTypeInt {
			w.key("value")
			w.int(x.IntValue())
		} else {
			w.doubleMember("value", x.DoubleValue())
		}
		w.key("trace_id")
		w.string(x.TraceID().String())
		w.key("span_id")
		w.string(x.SpanID().String())
		w.key("attributes")
		w.object(x.FilteredAttributes(), 0)
		w.raw("}")
	})
}
