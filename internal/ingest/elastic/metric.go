package elastic

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
	"github.com/spanfold/spanfold/internal/ingest/starttime"
)

type pointShape uint8

const (
	numberPoint pointShape = iota
	histogramPoint
	summaryPoint
)

// point is a checked sample.
type point struct {
	shape      pointShape
	kind, unit staging.Value
	// sum is also the value of a number.
	sum     float64
	count   uint64
	buckets staging.Extent // in event.buckets
	// overflow is the part of count above the last bucket.
	overflow uint64
}

type bucket struct {
	value float64
	count uint64
}

// readSeries reads values or counts. An unusable element keeps its position,
// so that the two lists stay in step.
func (e *event) readSeries(f *field.Field) staging.Value {
	list := staging.Value{Kind: staging.ListValue}
	for e.Scan.EnterArray(); e.Scan.NextElement(); {
		written := e.Scan.Rest()
		v := e.ReadElement(f)
		// The Java agent writes this for the last bound of a Micrometer histogram.
		if !v.Present() && !f.Each.Whole && bytes.HasPrefix(bytes.TrimPrefix(written, []byte(`"`)), []byte("Infinity")) {
			v = staging.FloatOf(math.Inf(1))
		}
		e.AppendItem(&list, staging.Extent{}, v)
	}
	return list
}

func (e *event) readSamples(f *field.Field) staging.Value {
	for name := range e.EachFreeKey {
		if bytes.IndexByte(name, '*') >= 0 || bytes.IndexByte(name, '"') >= 0 {
			e.Violation(f.Each, linerule.InvalidValue, `the name must not contain * or "`)
		}
		e.Read(f.Each, e.Scan.Peek())
	}
	return staging.Value{}
}

func (e *event) readSample(f *field.Field) staging.Value {
	return e.readSampleNamed(f, e.FreeKeys[len(e.FreeKeys)-1])
}

// readSampleNamed leaves out a sample that has no usable value.
func (e *event) readSampleNamed(f *field.Field, name []byte) staging.Value {
	clear(e.Slots[slotSampleValue : slotSampleUnit+1])
	e.ReadMembers(f)
	if p, ok := e.pointOfSample(f); ok {
		k := e.PrefixedKey("", name)
		e.Put(&e.samples, &k, staging.IntOf(int64(len(e.points))), staging.RankField)
		e.points = append(e.points, p)
	}
	return staging.Value{}
}

func (e *event) pointOfSample(f *field.Field) (point, bool) {
	single, values, counts := e.Slots[slotSampleValue], e.Slots[slotSampleValues], e.Slots[slotSampleCounts]
	if values.Present() != counts.Present() {
		e.Violation(f, linerule.Missing, "needs values and counts together")
	}
	p := point{kind: e.Slots[slotSampleType], unit: e.Slots[slotSampleUnit], sum: single.Float(), count: 1}
	usable := single.Present()
	if values.Present() && counts.Present() && (values.Size > 0 || !usable || string(e.Bytes(p.kind)) == "histogram") {
		if values.Size != counts.Size {
			e.Repaired(f, linerule.InvalidValue)
		}
		e.fillBuckets(&p, values, counts)
		usable = p.buckets.Len() > 0 || p.overflow > 0
	}
	count, sum := e.Slots[slotSampleCount], e.Slots[slotSampleSum]
	if string(e.Bytes(p.kind)) == "summary" {
		p.shape = summaryPoint
		if count.Present() {
			p.count = uint64(count.Int())
		}
		usable = usable || (count.Present() && sum.Present())
	}
	if sum.Present() && p.shape != numberPoint {
		p.sum = sum.Float()
	}
	return p, usable
}

// fillBuckets pairs values with counts, in strictly rising order of value.
func (e *event) fillBuckets(p *point, values, counts staging.Value) {
	p.shape, p.sum, p.count = histogramPoint, 0, 0
	start := len(e.buckets)
	v, c := values.At.Start, counts.At.Start
	for range min(values.Size, counts.Size) {
		x, n := e.Items[v].Value, e.Items[c].Value
		v, c = e.Items[v].Next, e.Items[c].Next
		if !x.Present() || !n.Present() {
			continue
		}
		b := bucket{x.Float(), min(uint64(n.Int()), math.MaxInt64-p.count)}
		p.count += b.count
		if math.IsInf(b.value, 1) {
			p.overflow += b.count
		} else {
			p.addToSum(b)
			e.buckets = append(e.buckets, b)
		}
	}
	unmerged := e.buckets[start:]
	slices.SortFunc(unmerged, func(a, b bucket) int { return cmp.Compare(a.value, b.value) })
	e.buckets = e.buckets[:start]
	for _, b := range unmerged {
		if last := len(e.buckets) - 1; last >= start && e.buckets[last].value == b.value {
			e.buckets[last].count += b.count
		} else {
			e.buckets = append(e.buckets, b)
		}
	}
	p.buckets = (staging.Extent{Start: int32(start), End: int32(len(e.buckets))})
	if p.buckets.Len() > 0 {
		p.addToSum(bucket{e.buckets[len(e.buckets)-1].value, p.overflow}) // values above the last bound count as that bound, the least that they can be
	}
}

func (p *point) addToSum(b bucket) { p.sum = saturate(p.sum + saturate(b.value*float64(b.count))) }

func saturate(x float64) float64 { return max(-math.MaxFloat64, min(x, math.MaxFloat64)) }

func (e *event) finishMetricset() {
	values, size := len(e.Repairs), 0
	for _, set := range []*staging.AttributeSet{&e.Attributes, &e.Exemplar} {
		for _, a := range set.List {
			n, bytes := e.Measure(a.Value)
			values, size = values+n, size+bytes+a.Key.At.Len()
		}
	}
	e.series = 0
	samples := len(e.samples.List)
	if samples*values > maxCopiedValues || samples*size > maxCopiedBytes {
		e.Refuse("samples", linerule.OverLimit, "too many for the tags that each must carry; send several metricsets")
	}
	const bytesPerValue = 56 // in pdata
	e.copied = samples * (values*bytesPerValue + size)
}

func (d *Decoder) emitMetricset(e *event, g *group) {
	metrics := d.metricsOf(g)
	d.batch.MetricEvents++
	d.copied += e.copied
	t := d.timeOf(e)
	for i := range e.samples.List {
		sample := &e.samples.List[i]
		p, name := &e.points[sample.Value.Int()], e.KeyName(&sample.Key)
		metric := d.slab.AppendMetric(metrics)
		metric.SetName(name)
		metric.SetUnit(unitOf(name, e.Str(p.unit.At)))
		var attributes pcommon.Map
		switch p.shape {
		case numberPoint:
			out := d.writeNumber(metric, e, p, t)
			e.writeExemplar(out.Exemplars(), p, t)
			attributes = out.Attributes()
		case histogramPoint:
			out := e.writeHistogram(metric.SetEmptyHistogram(), p)
			out.SetStartTimestamp(d.options.StartTimes.Delta(d.seriesOf(e, name), t))
			out.SetTimestamp(t)
			e.writeExemplar(out.Exemplars(), p, t)
			attributes = out.Attributes()
		case summaryPoint:
			out := metric.SetEmptySummary().DataPoints().AppendEmpty()
			out.SetTimestamp(t)
			out.SetCount(p.count)
			out.SetSum(p.sum)
			attributes = out.Attributes()
		}
		e.WriteAttributes(attributes, &e.Attributes)
	}
}

// writeNumber makes the metric a gauge or a sum, with one point.
func (d *Decoder) writeNumber(metric pmetric.Metric, e *event, p *point, t pcommon.Timestamp) pmetric.NumberDataPoint {
	var points pmetric.NumberDataPointSlice
	temporality := temporalityOf(metric.Name(), e.Str(p.kind.At), d.agent)
	if temporality == pmetric.AggregationTemporalityUnspecified {
		points = metric.SetEmptyGauge().DataPoints()
	} else {
		sum := metric.SetEmptySum()
		sum.SetIsMonotonic(true)
		sum.SetAggregationTemporality(temporality)
		points = sum.DataPoints()
	}
	out := d.slab.AppendPoint(points)
	out.SetTimestamp(t)
	out.SetDoubleValue(p.sum)
	switch temporality {
	case delta:
		out.SetStartTimestamp(d.options.StartTimes.Delta(d.seriesOf(e, metric.Name()), t))
	case cumulative:
		out.SetStartTimestamp(d.options.StartTimes.Cumulative(d.seriesOf(e, metric.Name()), t, p.sum))
	}
	return out
}

// seriesOf identifies one sample of a sealed metricset across streams.
func (d *Decoder) seriesOf(e *event, name string) starttime.Series {
	if e.series == 0 {
		// A sum of hashes, since agents may write the same tags in another order.
		for _, set := range []*staging.AttributeSet{&e.Resource, &e.Attributes} {
			for _, a := range set.List {
				e.series += e.identify(starttime.Series(a.Key.Hash), a.Value)
			}
		}
	}
	return d.sender.WithNumber(uint64(e.series)).WithString(name)
}

// identify mixes a value into the hash of its key.
func (e *event) identify(key starttime.Series, v staging.Value) starttime.Series {
	if v.Kind == staging.TextValue {
		key = key.With(e.Bytes(v))
	}
	for member := range e.ItemsOf(v) {
		key = e.identify(key, member.Value)
	}
	return starttime.Series(0).WithNumber(uint64(key.WithNumber(v.Bits)))
}

// writeExemplar keeps what describes this one point, such as a Lambda invocation's id, without making a series of it.
func (e *event) writeExemplar(to pmetric.ExemplarSlice, p *point, t pcommon.Timestamp) {
	if len(e.Exemplar.List) == 0 {
		return
	}
	exemplar := to.AppendEmpty()
	exemplar.SetTimestamp(t)
	exemplar.SetDoubleValue(p.sum / float64(max(p.count, 1)))
	e.WriteAttributes(exemplar.FilteredAttributes(), &e.Exemplar)
}

// writeHistogram makes each value the upper bound of its bucket, which keeps
// the values as sent.
func (e *event) writeHistogram(to pmetric.Histogram, p *point) pmetric.HistogramDataPoint {
	to.SetAggregationTemporality(pmetric.AggregationTemporalityDelta)
	out := to.DataPoints().AppendEmpty()
	out.SetCount(p.count)
	out.SetSum(p.sum)
	out.ExplicitBounds().EnsureCapacity(p.buckets.Len())
	out.BucketCounts().EnsureCapacity(p.buckets.Len() + 1)
	for _, b := range e.buckets[p.buckets.Start:p.buckets.End] {
		out.ExplicitBounds().Append(b.value)
		out.BucketCounts().Append(b.count)
	}
	out.BucketCounts().Append(p.overflow)
	return out
}
