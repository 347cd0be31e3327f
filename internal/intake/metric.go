package intake

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/pmetric"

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
	kind, unit value
	// sum is also the value of a number.
	sum     float64
	count   uint64
	buckets extent // in event.buckets
	// overflow is the part of count above the last bucket.
	overflow uint64
}

type bucket struct {
	value float64
	count uint64
}

// readSeries reads values or counts. An unusable element keeps its position,
// so that the two lists stay in step.
func (e *event) readSeries(f *field) value {
	list := value{kind: listValue}
	for e.scan.EnterArray(); e.scan.NextElement(); {
		written := e.scan.Rest()
		v := e.readElement(f)
		// The Java agent writes this for the last bound of a Micrometer histogram.
		if !v.present() && !f.each.whole && bytes.HasPrefix(bytes.TrimPrefix(written, []byte(`"`)), []byte("Infinity")) {
			v = floatOf(math.Inf(1))
		}
		e.appendItem(&list, extent{}, v)
	}
	return list
}

func (e *event) readSamples(f *field) value {
	for name := range e.eachFreeKey {
		if bytes.IndexByte(name, '*') >= 0 || bytes.IndexByte(name, '"') >= 0 {
			e.violation(f.each, reasonInvalidValue, `the name must not contain * or "`)
		}
		e.read(f.each, e.scan.Peek())
	}
	return value{}
}

func (e *event) readSample(f *field) value {
	return e.readSampleNamed(f, e.freeKeys[len(e.freeKeys)-1])
}

// readSampleNamed leaves out a sample that has no usable value.
func (e *event) readSampleNamed(f *field, name []byte) value {
	clear(e.slots[slotSampleValue : slotSampleUnit+1])
	e.readMembers(f)
	if p, ok := e.pointOfSample(f); ok {
		k := e.prefixedKey("", name)
		e.put(&e.samples, &k, intOf(int64(len(e.points))), rankField)
		e.points = append(e.points, p)
	}
	return value{}
}

func (e *event) pointOfSample(f *field) (point, bool) {
	single, values, counts := e.slots[slotSampleValue], e.slots[slotSampleValues], e.slots[slotSampleCounts]
	if values.present() != counts.present() {
		e.violation(f, reasonMissing, "needs values and counts together")
	}
	p := point{kind: e.slots[slotSampleType], unit: e.slots[slotSampleUnit], sum: single.float(), count: 1}
	usable := single.present()
	if values.present() && counts.present() && (values.size > 0 || !usable || string(e.bytes(p.kind)) == "histogram") {
		if values.size != counts.size {
			e.mended(f, reasonInvalidValue)
		}
		e.fillBuckets(&p, values, counts)
		usable = p.buckets.len() > 0 || p.overflow > 0
	}
	count, sum := e.slots[slotSampleCount], e.slots[slotSampleSum]
	if string(e.bytes(p.kind)) == "summary" {
		p.shape = summaryPoint
		if count.present() {
			p.count = uint64(count.int())
		}
		usable = usable || (count.present() && sum.present())
	}
	if sum.present() && p.shape != numberPoint {
		p.sum = sum.float()
	}
	return p, usable
}

// fillBuckets pairs values with counts, in strictly rising order of value.
func (e *event) fillBuckets(p *point, values, counts value) {
	p.shape, p.sum, p.count = histogramPoint, 0, 0
	start := len(e.buckets)
	v, c := values.at.start, counts.at.start
	for range min(values.size, counts.size) {
		x, n := e.items[v].value, e.items[c].value
		v, c = e.items[v].next, e.items[c].next
		if !x.present() || !n.present() {
			continue
		}
		b := bucket{x.float(), min(uint64(n.int()), math.MaxInt64-p.count)}
		if p.count += b.count; math.IsInf(b.value, 1) {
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
	if p.buckets = (extent{int32(start), int32(len(e.buckets))}); p.buckets.len() > 0 {
		p.addToSum(bucket{e.buckets[len(e.buckets)-1].value, p.overflow}) // the least that they can be
	}
}

func (p *point) addToSum(b bucket) { p.sum = saturate(p.sum + saturate(b.value*float64(b.count))) }

func saturate(x float64) float64 { return max(-math.MaxFloat64, min(x, math.MaxFloat64)) }

func (e *event) finishMetricset() {
	values, size := len(e.repairs), 0
	for _, set := range []*attributeSet{&e.attributes, &e.exemplar} {
		for _, a := range set.list {
			n, bytes := e.weigh(a.value)
			values, size = values+n, size+bytes+a.key.at.len()
		}
	}
	e.series = 0
	samples := len(e.samples.list)
	if samples*values > maxCopiedValues || samples*size > maxCopiedBytes {
		e.refuse("samples", reasonLimit, "too many for the tags that each must carry; send several metricsets")
	}
	const bytesPerValue = 56 // in pdata
	e.copied = samples * (values*bytesPerValue + size)
}

func (d *Decoder) emitMetricset(e *event, g *group) {
	metrics := d.metricsOf(g)
	d.batch.MetricEvents++
	d.copied += e.copied
	t := d.timeOf(e)
	for i := range e.samples.list {
		sample := &e.samples.list[i]
		p, name := &e.points[sample.value.int()], e.keyName(&sample.key)
		metric := d.memory.slab.AppendMetric(metrics)
		metric.SetName(name)
		metric.SetUnit(unitOf(name, e.str(p.unit.at)))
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
		e.writeAttributes(attributes, &e.attributes)
	}
}

// writeNumber makes the metric a gauge or a sum, with one point.
func (d *Decoder) writeNumber(metric pmetric.Metric, e *event, p *point, t pcommon.Timestamp) pmetric.NumberDataPoint {
	var points pmetric.NumberDataPointSlice
	temporality := temporalityOf(metric.Name(), e.str(p.kind.at), d.agent)
	if temporality == pmetric.AggregationTemporalityUnspecified {
		points = metric.SetEmptyGauge().DataPoints()
	} else {
		sum := metric.SetEmptySum()
		sum.SetIsMonotonic(true)
		sum.SetAggregationTemporality(temporality)
		points = sum.DataPoints()
	}
	out := d.memory.slab.AppendPoint(points)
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
		for _, set := range []*attributeSet{&e.resource, &e.attributes} {
			for _, a := range set.list {
				e.series += e.identify(starttime.Series(a.key.hash), a.value)
			}
		}
	}
	return d.sender.WithNumber(uint64(e.series)).WithString(name)
}

// identify mixes a value into the hash of its key.
func (e *event) identify(key starttime.Series, v value) starttime.Series {
	if v.kind == textValue {
		key = key.With(e.bytes(v))
	}
	for member := range e.itemsOf(v) {
		key = e.identify(key, member.value)
	}
	return starttime.Series(0).WithNumber(uint64(key.WithNumber(v.bits)))
}

// writeExemplar keeps what describes this one point, such as a Lambda invocation's id, without making a series of it.
func (e *event) writeExemplar(to pmetric.ExemplarSlice, p *point, t pcommon.Timestamp) {
	if len(e.exemplar.list) == 0 {
		return
	}
	exemplar := to.AppendEmpty()
	exemplar.SetTimestamp(t)
	exemplar.SetDoubleValue(p.sum / float64(max(p.count, 1)))
	e.writeAttributes(exemplar.FilteredAttributes(), &e.exemplar)
}

// writeHistogram makes each value the upper bound of its bucket, which keeps
// the values as sent.
func (e *event) writeHistogram(to pmetric.Histogram, p *point) pmetric.HistogramDataPoint {
	to.SetAggregationTemporality(pmetric.AggregationTemporalityDelta)
	out := to.DataPoints().AppendEmpty()
	out.SetCount(p.count)
	out.SetSum(p.sum)
	out.ExplicitBounds().EnsureCapacity(p.buckets.len())
	out.BucketCounts().EnsureCapacity(p.buckets.len() + 1)
	for _, b := range e.buckets[p.buckets.start:p.buckets.end] {
		out.ExplicitBounds().Append(b.value)
		out.BucketCounts().Append(b.count)
	}
	out.BucketCounts().Append(p.overflow)
	return out
}
