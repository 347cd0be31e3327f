package ndjson

import (
	"compress/gzip"
	"compress/zlib"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
)

// FuzzReader holds that any bytes give the same lines however they arrive, and
// that a text gives those of a plain split, compressed or not.
func FuzzReader(f *testing.F) {
	const text = "\ufeff{\"a\":1}\r\n\n  {\"b\":\"ü\"}\n\x1a"
	gzipped, deflated := compressed(f, gzip.NewWriter, text), compressed(f, zlib.NewWriter, text)
	for _, stream := range []string{
		"", text, gzipped, deflated, gzipped + "\x00\n" + gzipped, deflated + deflated, gzipped[:len(gzipped)-9], gzipped + "x",
		"\xff\xfe{\x00}\x00\n\x00\x3d\xd8", "\x00{\x00}", "\x28\xb5\x2f\xfd", "x\x01", "\x1f\x8b",
	} {
		f.Add(stream, uint16(7), uint16(0))
		f.Add(stream, uint16(BufferSize+4), uint16(BufferSize-2))
	}
	f.Fuzz(func(t *testing.T, stream string, limit, padding uint16) {
		maxLine := 1 + int(limit)
		lines, err := readAll(strings.NewReader(stream), maxLine)
		trickled, trickledErr := readAll(iotest.OneByteReader(strings.NewReader(stream)), maxLine)
		require.Equal(t, lines, trickled)
		require.EqualError(t, trickledErr, err.Error())

		// The start is no signature, and the padding takes the stream to the buffer's edge.
		text := "{}\n" + strings.Repeat("x", int(padding)) + stream
		for _, sent := range []string{text, compressed(t, fastGzip, text)} {
			lines, err := readAll(strings.NewReader(sent), maxLine)
			require.ErrorIs(t, err, io.EOF)
			requireLinesOf(t, text, maxLine, lines)
		}
	})
}

func fastGzip(w io.Writer) *gzip.Writer {
	writer, _ := gzip.NewWriterLevel(w, gzip.HuffmanOnly) // fails only for an unknown level
	return writer
}

func requireLinesOf(t *testing.T, text string, maxLine int, got []string) {
	var want []string
	for line := range strings.Lines(text) {
		trimmed := strings.Trim(strings.TrimPrefix(line, "\ufeff"), blank)
		// The space around a line may count once it has overflowed the buffer.
		spaceCounted := len(line) >= BufferSize && len(line) > maxLine && len(got) > len(want) && got[len(want)] == skipped
		if len(trimmed) > maxLine || spaceCounted {
			want = append(want, skipped)
		} else if trimmed != "" {
			want = append(want, trimmed)
		}
	}
	require.Equal(t, want, got)
}
