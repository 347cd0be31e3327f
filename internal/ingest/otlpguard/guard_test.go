package otlpguard

import (
	"bytes"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"google.golang.org/protobuf/encoding/protowire"
)

// nested wraps content in messages, from the outermost field number to the innermost.
func nested(content []byte, numbers ...protowire.Number) []byte {
	for i := len(numbers) - 1; i >= 0; i-- {
		content = protowire.AppendBytes(protowire.AppendTag(nil, numbers[i], protowire.BytesType), content)
	}
	return content
}

func emptySpans(count int) []byte { return nested(bytes.Repeat(nested(nil, 2), count), 1, 2) }

func checkTraces(limits Limits, format Format, body []byte) error {
	return New(limits).Reserve().Check(Traces, format, body)
}

func fill(attributes pcommon.Map) {
	attributes.PutEmptyMap("map").PutEmptySlice("list").AppendEmpty().SetStr("text")
}

// everyList returns requests in both formats that have an element in each of OTLP's lists.
func everyList(t testing.TB) map[Signal][2][]byte {
	must := func(body []byte, err error) []byte {
		require.NoError(t, err)
		return body
	}
	traces := ptrace.NewTraces()
	resource := traces.ResourceSpans().AppendEmpty()
	scope := resource.ScopeSpans().AppendEmpty()
	span := scope.Spans().AppendEmpty()
	scope.Spans().AppendEmpty()

	logs := plog.NewLogs()
	records := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords()
	record := records.AppendEmpty()
	records.AppendEmpty()

	metrics := pmetric.NewMetrics()
	list := metrics.ResourceMetrics().AppendEmpty().ScopeMetrics().AppendEmpty().Metrics()
	gauge := list.AppendEmpty().SetEmptyGauge().DataPoints().AppendEmpty()
	sum := list.AppendEmpty().SetEmptySum().DataPoints().AppendEmpty()
	histogram := list.AppendEmpty().SetEmptyHistogram().DataPoints().AppendEmpty()
	histogram.BucketCounts().Append(1, 2)
	histogram.ExplicitBounds().Append(1)
	exponential := list.AppendEmpty().SetEmptyExponentialHistogram().DataPoints().AppendEmpty()
	exponential.Positive().BucketCounts().Append(1, 2)
	exponential.Negative().BucketCounts().Append(3)
	summary := list.AppendEmpty().SetEmptySummary().DataPoints().AppendEmpty()
	summary.QuantileValues().AppendEmpty()

	for _, attributes := range []pcommon.Map{
		resource.Resource().Attributes(), scope.Scope().Attributes(), span.Attributes(),
		span.Events().AppendEmpty().Attributes(), span.Links().AppendEmpty().Attributes(),
		record.Attributes(), record.Body().SetEmptyMap(), list.At(0).Metadata(),
		gauge.Attributes(), sum.Attributes(), histogram.Attributes(), exponential.Attributes(), summary.Attributes(),
		gauge.Exemplars().AppendEmpty().FilteredAttributes(), histogram.Exemplars().AppendEmpty().FilteredAttributes(),
		exponential.Exemplars().AppendEmpty().FilteredAttributes(),
	} {
		fill(attributes)
	}
	return map[Signal][2][]byte{
		Traces:  {must(new(ptrace.ProtoMarshaler).MarshalTraces(traces)), must(new(ptrace.JSONMarshaler).MarshalTraces(traces))},
		Logs:    {must(new(plog.ProtoMarshaler).MarshalLogs(logs)), must(new(plog.JSONMarshaler).MarshalLogs(logs))},
		Metrics: {must(new(pmetric.ProtoMarshaler).MarshalMetrics(metrics)), must(new(pmetric.JSONMarshaler).MarshalMetrics(metrics))},
	}
}

// The JSON scan needs no outline of the messages, so it checks the outline that the protobuf scan has.
func TestBothFormatsCountTheSame(t *testing.T) {
	items := map[Signal]int{Traces: 2, Logs: 2, Metrics: 5}
	for signal, bodies := range everyList(t) {
		fromProtobuf := tally{maxItems: 100, maxBytes: 1 << 20}
		fromJSON := fromProtobuf
		require.NoError(t, fromProtobuf.scanProtobuf(requestMessages[signal], bodies[Protobuf], 1))
		require.NoError(t, fromJSON.scanJSON(bodies[JSON]))
		assert.Equal(t, items[signal], fromProtobuf.items, signal.ItemName())
		assert.Equal(t, fromJSON, fromProtobuf, signal.ItemName())
	}
}

func TestRequestsPastALimitAreRefused(t *testing.T) {
	jsonSpans := func(count int) []byte {
		return []byte(`{"resourceSpans":[{"scopeSpans":[{"sp\u0061ns":[{}` + strings.Repeat(",{}", count-1) + `]}]}]}`)
	}
	var deep []byte
	for range maxProtobufDepth / 2 {
		deep = nested(deep, 5, 1)
	}
	require.NoError(t, checkTraces(Limits{}, Protobuf, emptySpans(100_000)))
	require.NoError(t, checkTraces(Limits{}, JSON, jsonSpans(100_000)))
	for name, c := range map[string]struct {
		format Format
		body   []byte
		kind   error
		words  string
	}{
		"spans":             {Protobuf, emptySpans(100_001), ErrTooLarge, "more than 100000 spans"},
		"spans in JSON":     {JSON, jsonSpans(100_001), ErrTooLarge, "more than 100000 spans"},
		"deprecated scopes": {Protobuf, nested(bytes.Repeat(nested(nil, 2), 100_001), 1, 1000), ErrTooLarge, "max_request_items"},
		"events":            {Protobuf, nested(bytes.Repeat(nested(nil, 11), 2_000_000), 1, 2, 2), ErrTooLarge, "max_in_flight_bytes"},
		"depth":             {Protobuf, nested(deep, 1, 2, 2, 9, 2), ErrTooLarge, "100 deep"},
		"depth in JSON":     {JSON, bytes.Repeat([]byte("["), 1000), ErrTooLarge, "200 deep"},
		"cut short":         {Protobuf, emptySpans(3)[:7], ErrMalformed, "invalid protobuf"},
		"cut short in JSON": {JSON, jsonSpans(3)[:30], ErrMalformed, "at byte 30"},
	} {
		err := checkTraces(Limits{}, c.format, c.body)
		require.ErrorIs(t, err, c.kind, name)
		assert.ErrorContains(t, err, c.words, name)
	}
}

func TestTheEstimateCoversWhatPdataKeeps(t *testing.T) {
	const count = 50_000
	for name, body := range map[string][]byte{
		"spans":      emptySpans(count),
		"resources":  bytes.Repeat(nested(nil, 1), count),
		"scopes":     nested(bytes.Repeat(nested(nil, 2), count), 1),
		"links":      nested(bytes.Repeat(nested(nil, 13), count), 1, 2, 2),
		"attributes": nested(bytes.Repeat(nested(nil, 9, 2, 5), count), 1, 2, 2),
	} {
		reservation := New(Limits{}).Reserve()
		require.NoError(t, reservation.Check(Traces, Protobuf, body))
		var before, after runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		traces, err := new(ptrace.ProtoUnmarshaler).UnmarshalTraces(body)
		require.NoError(t, err)
		runtime.GC()
		runtime.ReadMemStats(&after)
		runtime.KeepAlive(traces)
		assert.LessOrEqual(t, int(after.HeapAlloc)-int(before.HeapAlloc), reservation.held, name)
	}
}

func TestRequestsShareTheBudgetUntilTheyAreReleased(t *testing.T) {
	guard, body := New(Limits{MaxRequestBytes: 1 << 19, MaxInFlightBytes: 1 << 20}), emptySpans(1500)
	first := guard.Reserve()
	require.NoError(t, first.Check(Traces, Protobuf, body))
	require.NoError(t, guard.Reserve().Check(Traces, Protobuf, body))
	require.ErrorIs(t, guard.Reserve().Check(Traces, Protobuf, body), ErrOverloaded)
	first.Release()
	require.NoError(t, guard.Reserve().Check(Traces, Protobuf, body))
}

func TestDecompressionStopsAtTheLimit(t *testing.T) {
	const limit = 100_000
	for name, newWriter := range map[string]func(io.Writer) io.WriteCloser{
		"gzip":    func(w io.Writer) io.WriteCloser { return gzip.NewWriter(w) },
		"deflate": func(w io.Writer) io.WriteCloser { return zlib.NewWriter(w) },
		"zstd": func(w io.Writer) io.WriteCloser {
			writer, _ := zstd.NewWriter(w)
			return writer
		},
	} {
		decompress := func(size, cut int) ([]byte, error) {
			var packed bytes.Buffer
			writer := newWriter(&packed)
			_, err := writer.Write(make([]byte, size))
			require.NoError(t, err)
			require.NoError(t, writer.Close())
			return New(Limits{MaxRequestBytes: limit}).Reserve().Decompress(name, packed.Bytes()[:packed.Len()-cut])
		}
		body, err := decompress(limit, 0)
		require.NoError(t, err, name)
		assert.Len(t, body, limit, name)
		_, err = decompress(limit+1, 0)
		require.ErrorIs(t, err, ErrTooLarge, name)
		_, err = decompress(limit, 6)
		require.ErrorIs(t, err, ErrMalformed, name)
	}
	_, err := New(Limits{}).Reserve().Decompress("br", nil)
	require.ErrorIs(t, err, ErrCompression)
}
