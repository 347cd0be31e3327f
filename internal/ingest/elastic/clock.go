package elastic

import (
	"math"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

// Times are nanoseconds since 1970, from 0 to the largest int64 (in 2262).

const maxMicroseconds = math.MaxInt64 / 1000

var timeLayouts = []string{time.RFC3339Nano, "2006-01-02T15:04:05.999999999Z0700"}

// checkTimestamp turns microseconds, or an RFC 3339 time, into a time.
func (e *event) checkTimestamp(f *field.Field, v staging.Value) staging.Value {
	microseconds, nanoseconds := v.Int(), int64(0)
	if v.Kind == staging.TextValue {
		t, ok := parseTime(string(e.Bytes(v)))
		if !ok {
			e.Violation(f, linerule.InvalidValue, "must be an RFC 3339 time or microseconds since 1970")
			return e.SetAside(f, v)
		}
		microseconds, nanoseconds = t.UnixMicro(), int64(t.Nanosecond()%1000)
	}
	if microseconds < 0 || microseconds >= maxMicroseconds {
		e.Repaired(f, linerule.OutOfRange)
		return e.SetAside(f, v)
	}
	return staging.IntOf(microseconds*1000 + nanoseconds)
}

func parseTime(s string) (time.Time, bool) {
	for _, layout := range timeLayouts {
		if t, err := time.Parse(layout, s); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}

// shift moves a time by milliseconds, stopping at the ends of the range.
func shift(t pcommon.Timestamp, milliseconds float64) pcommon.Timestamp {
	by := math.Round(milliseconds * 1e6)
	switch {
	case by >= float64(math.MaxInt64-t):
		return math.MaxInt64
	case -by >= float64(t):
		return 0
	}
	return pcommon.Timestamp(int64(t) + int64(by))
}

// checkDuration names the repair when the end would be past the last time.
func (e *event) checkDuration() {
	if shift(pcommon.Timestamp(e.Slots[slotTimestamp].Int()), e.Slots[slotDuration].Float()) == math.MaxInt64 {
		e.RepairedAt("duration", linerule.OutOfRange)
	}
}

func (d *Decoder) now() pcommon.Timestamp { return pcommon.NewTimestampFromTime(d.options.Now()) }

// timeOf returns the event's timestamp, or else the time of arrival.
func (d *Decoder) timeOf(e *event) pcommon.Timestamp {
	if t := e.Slots[slotTimestamp]; t.Present() {
		return pcommon.Timestamp(t.Int())
	}
	return d.now()
}

type transactionKey struct {
	trace pcommon.TraceID
	id    pcommon.SpanID
}

type transactionStart struct {
	transactionKey
	start pcommon.Timestamp
}

// relativeSpan is a span whose start counts from its transaction's.
type relativeSpan struct {
	span            ptrace.Span
	transaction     transactionKey
	start, duration float64
}

func (r relativeSpan) countFrom(origin pcommon.Timestamp) {
	r.span.SetStartTimestamp(shift(origin, r.start))
	r.span.SetEndTimestamp(shift(r.span.StartTimestamp(), r.duration))
}

// placeRelativeSpans runs at the end of a batch, since a transaction may come
// before or after its spans.
func (d *Decoder) placeRelativeSpans() {
	if len(d.relative) > 0 {
		starts := make(map[transactionKey]pcommon.Timestamp, len(d.transactions))
		for _, t := range d.transactions {
			starts[t.transactionKey] = t.start
		}
		for _, r := range d.relative {
			if origin, ok := starts[r.transaction]; ok {
				r.countFrom(origin)
			}
		}
		d.relative = nil
	}
	if forget := len(d.transactions) - rememberedTransactions; forget > 0 {
		d.transactions = slices.Clone(d.transactions[forget:])
	}
}
