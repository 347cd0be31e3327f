package apptelemetry

import (
	"fmt"
	"math"

	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

const maxCounterValue = 1e308

type counterLine struct {
	name, unit extent
	metricType pmetric.MetricType
	value      value
	time       int64
}

func (r *reader) readCounter() {
	c := &r.counter
	*c = counterLine{time: absent}
	for key, ok := r.scan.NextKey(); ok; key, ok = r.scan.NextKey() {
		switch string(key) {
		case "name":
			c.name = r.saveText(r.name("name"))
		case "type":
			c.metricType = r.counterType()
		case "value":
			c.value = r.counterValue()
		case "unit":
			c.unit = r.string("unit")
		case "time":
			c.time = r.nonNegative("time", maxMicroseconds)
		default:
			r.scan.Skip()
		}
	}
	r.require("name", c.name.len() > 0)
	r.require("type", c.metricType != pmetric.MetricTypeEmpty)
	r.require("value", c.value.kind != nullValue)
}

func (r *reader) counterType() pmetric.MetricType {
	switch word, ok := r.rawString("type"); {
	case string(word) == "gauge":
		return pmetric.MetricTypeGauge
	case string(word) == "counter":
		return pmetric.MetricTypeSum
	case ok:
		r.refuse("type", linerule.InvalidValue, `must be "gauge" or "counter"`)
	}
	return pmetric.MetricTypeEmpty
}

func (r *reader) counterValue() value {
	if r.scan.Peek() != jsonscan.Number {
		r.skipMistyped("value", "number")
		return value{}
	}
	n := r.scan.ReadNumber()
	switch f := n.Float(); {
	case n.IsInt:
		return value{kind: intValue, bits: uint64(n.Int)}
	case n.NonFinite:
		r.refuse("value", linerule.NotFinite, "NaN and Infinity are not JSON numbers")
	case math.Abs(f) > maxCounterValue:
		r.refuse("value", linerule.OutOfRange, fmt.Sprintf("must be from %g to %g", -maxCounterValue, maxCounterValue))
	default:
		return value{kind: floatValue, bits: math.Float64bits(f)}
	}
	return value{}
}

// addCounter makes a counter a running total: a client drops what it cannot
// send, and a lost total costs nothing where a lost increment would.
func (d *Decoder) addCounter(r *reader) {
	c, metric := &r.counter, d.metrics().AppendEmpty()
	metric.SetName(r.str(c.name))
	metric.SetUnit(r.str(c.unit))
	var point pmetric.NumberDataPoint
	if c.metricType == pmetric.MetricTypeSum {
		sum := metric.SetEmptySum()
		sum.SetIsMonotonic(true)
		sum.SetAggregationTemporality(pmetric.AggregationTemporalityCumulative)
		point = sum.DataPoints().AppendEmpty()
	} else {
		point = metric.SetEmptyGauge().DataPoints().AppendEmpty()
	}
	if c.time == absent {
		point.SetTimestamp(d.now())
	} else {
		point.SetTimestamp(microseconds(c.time))
	}
	total := math.Float64frombits(c.value.bits)
	if c.value.kind == intValue {
		point.SetIntValue(int64(c.value.bits))
		total = float64(point.IntValue())
	} else {
		point.SetDoubleValue(total)
	}
	if c.metricType == pmetric.MetricTypeSum {
		series := d.application.instance.WithString(metric.Name())
		point.SetStartTimestamp(d.options.StartTimes.Cumulative(series, point.Timestamp(), total))
	}
	d.batch.MetricEvents++
}
