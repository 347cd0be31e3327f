package otlpguard

import (
	"bytes"
	"errors"
	"io"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// decodedItems is what pdata finds in a body, or 0 if it refuses it.
func decodedItems(signal Signal, format Format, body []byte) int {
	switch signal {
	case Traces:
		traces, err := []ptrace.Unmarshaler{Protobuf: new(ptrace.ProtoUnmarshaler), JSON: new(ptrace.JSONUnmarshaler)}[format].UnmarshalTraces(body)
		if err == nil {
			return traces.SpanCount()
		}
	case Logs:
		logs, err := []plog.Unmarshaler{Protobuf: new(plog.ProtoUnmarshaler), JSON: new(plog.JSONUnmarshaler)}[format].UnmarshalLogs(body)
		if err == nil {
			return logs.LogRecordCount()
		}
	case Metrics:
		metrics, err := []pmetric.Unmarshaler{Protobuf: new(pmetric.ProtoUnmarshaler), JSON: new(pmetric.JSONUnmarshaler)}[format].UnmarshalMetrics(body)
		if err == nil {
			return metrics.DataPointCount()
		}
	}
	return 0
}

// Nothing that passes the guard decodes to more items than the limit.
func FuzzCheck(f *testing.F) {
	for _, bodies := range everyList(f) {
		f.Add(bodies[Protobuf])
		f.Add(bodies[JSON])
	}
	f.Add(emptySpans(4))
	f.Add([]byte(`{"resourceSpans":[{"scopeSpans":[{"sp\u0061ns":[{},{},{},{}]}]}]}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		const limit = 3
		for _, signal := range []Signal{Traces, Logs, Metrics} {
			for _, format := range []Format{Protobuf, JSON} {
				if New(Limits{MaxRequestItems: limit}).Reserve().Check(signal, format, body) == nil {
					require.LessOrEqual(t, decodedItems(signal, format, body), limit)
				}
			}
		}
	})
}

// No body decompresses past the limit, fails in an unknown way, or keeps memory after its release.
func FuzzDecompress(f *testing.F) {
	const limit = 64 << 10
	for _, size := range []int{100, limit + 1} {
		content := bytes.Repeat([]byte("a"), size)
		f.Add("snappy", snappy.Encode(nil, content))
		var packed bytes.Buffer
		zstdWriter, err := zstd.NewWriter(&packed)
		require.NoError(f, err)
		for name, writer := range map[string]io.WriteCloser{
			"gzip": gzip.NewWriter(&packed), "deflate": zlib.NewWriter(&packed), "zstd": zstdWriter,
			"lz4": lz4.NewWriter(&packed), "x-snappy-framed": snappy.NewBufferedWriter(&packed),
		} {
			_, err = writer.Write(content)
			require.NoError(f, errors.Join(err, writer.Close()))
			f.Add(name, bytes.Clone(packed.Bytes()))
			packed.Reset()
		}
	}
	f.Fuzz(func(t *testing.T, compression string, body []byte) {
		guard := New(Limits{MaxRequestBytes: limit})
		memory := guard.Reserve()
		content, err := memory.Decompress(compression, body)
		require.LessOrEqual(t, len(content), max(limit, len(body)))
		require.True(t, err == nil || errors.Is(err, ErrTooLarge) || errors.Is(err, ErrMalformed) || errors.Is(err, ErrCompression), err)
		memory.Release()
		require.True(t, guard.budget.TryAcquire(int64(guard.limits.MaxInFlightBytes)))
	})
}
