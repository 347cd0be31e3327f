package ndjson

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

const skipped = "(too long)"

// readAll returns the lines, with skipped for each one over the limit, and the error that ended them.
func readAll(source io.Reader, maxLine int) (lines []string, err error) {
	reader := NewReader(source, maxLine)
	defer reader.Close()
	for {
		line, err := reader.Next()
		switch {
		case errors.Is(err, ErrLineTooLong):
			lines = append(lines, skipped)
		case err != nil:
			return lines, err
		default:
			lines = append(lines, string(line))
		}
	}
}

func compressed[W io.WriteCloser](t testing.TB, newWriter func(io.Writer) W, text string) string {
	t.Helper()
	var packed bytes.Buffer
	writer := newWriter(&packed)
	_, err := io.WriteString(writer, text)
	require.NoError(t, errors.Join(err, writer.Close()))
	return packed.String()
}

func TestReaderGivesTheSameLinesInEveryEncoding(t *testing.T) {
	const first, second = `{"a":"ü😀"}`, `{"b":2}`
	const text = first + "\n" + second + "\n"
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) string {
		wide, err := unicode.UTF16(order, mark).NewEncoder().String(text)
		require.NoError(t, err)
		return wide
	}
	for name, stream := range map[string]string{
		"plain":                 text,
		"no last newline":       first + "\n" + second,
		"CRLF":                  first + "\r\n" + second + "\r\n",
		"blank lines and space": "\n \n\t" + first + " \n\r\n" + second + "\n\n",
		"joined files with BOM": "\ufeff" + first + "\n\ufeff" + second + "\n",
		"DOS end of file":       text + "\x1a",
		"UTF-16 LE":             utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16 BE":             utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16 LE, no mark":    utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16 BE, no mark":    utf16(unicode.BigEndian, unicode.IgnoreBOM),
		"gzip":                  compressed(t, gzip.NewWriter, text),
		"zlib":                  compressed(t, zlib.NewWriter, text),
		"gzip of UTF-16":        compressed(t, gzip.NewWriter, utf16(unicode.LittleEndian, unicode.UseBOM)),
		"gzip with padding":     compressed(t, gzip.NewWriter, text) + "\x00\x00\r\n",
		"two gzip members":      compressed(t, gzip.NewWriter, text[:5]) + compressed(t, gzip.NewWriter, text[5:]),
		"two zlib members":      compressed(t, zlib.NewWriter, text[:5]) + compressed(t, zlib.NewWriter, text[5:]),
	} {
		t.Run(name, func(t *testing.T) {
			for _, source := range []io.Reader{strings.NewReader(stream), iotest.OneByteReader(strings.NewReader(stream))} {
				lines, err := readAll(source, 100)
				require.ErrorIs(t, err, io.EOF)
				assert.Equal(t, []string{first, second}, lines)
			}
		})
	}
}

func TestReaderNamesWhatItCannotRead(t *testing.T) {
	for want, stream := range map[string]string{
		"zstd is not supported":   "\x28\xb5\x2f\xfd\x00\x00",
		"zip is not supported":    "PK\x03\x04\x14\x00",
		"UTF-32 is not supported": "\xff\xfe\x00\x00{\x00\x00\x00",
		"gzip data is broken":     "\x1f\x8bnot gzip after all",
		"zlib data is broken":     "\x78\x9c\xff\xff\xff\xff",
	} {
		lines, err := readAll(strings.NewReader(stream), 100)
		require.ErrorContains(t, err, want)
		assert.Empty(t, lines)
	}
}

func TestReaderKeepsExactlyTheLinesWithinTheLimit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, limit := range []int{10, BufferSize - 1, BufferSize, 3*BufferSize + 7} {
		var stream strings.Builder
		var want []string
		for i := range 60 {
			size := []int{1, limit - 1, limit, limit + 1, limit + 6, 1 + random.IntN(3*limit)}[random.IntN(6)]
			line := strings.Repeat(string(rune('a'+i%26)), size)
			stream.WriteString(line + []string{"\n", "\r\n"}[random.IntN(2)])
			if size > limit {
				line = skipped
			}
			want = append(want, line)
		}
		lines, err := readAll(iotest.HalfReader(strings.NewReader(stream.String())), limit)
		require.ErrorIs(t, err, io.EOF)
		assert.True(t, slices.Equal(want, lines), "limit %d", limit)
	}
}

func TestReaderHoldsNoMoreOfALongLineThanTheLimit(t *testing.T) {
	const limit, size = 100_000, 8 << 20
	reader := NewReader(strings.NewReader("\n"+strings.Repeat("x", size)+"\nnext\n"), limit)
	defer reader.Close()

	line, err := reader.Next()
	require.EqualError(t, err, fmt.Sprintf("the line is too long: %d bytes, and the limit is %d", size, limit))
	assert.Equal(t, 2, reader.Line())
	assert.NotEmpty(t, line)
	assert.LessOrEqual(t, reader.longLine.Len(), limit)

	line, err = reader.Next()
	require.NoError(t, err)
	assert.Equal(t, "next", string(line))
	assert.Nil(t, reader.longLine, "a long line's buffer is given back")
}

func TestReaderGivesOnlyWholeLinesOfAStreamCutAnywhere(t *testing.T) {
	want := []string{`{"one":1}`, `{"two":22}`, `{"three":333}`}
	text := strings.Join(want, "\n") + "\n"
	errCut := errors.New("cut")
	for name, stream := range map[string]string{
		"plain": text, "gzip": compressed(t, gzip.NewWriter, text), "zlib": compressed(t, zlib.NewWriter, text),
	} {
		kept := 0
		for end := range len(stream) + 1 {
			lines, err := readAll(io.MultiReader(strings.NewReader(stream[:end]), iotest.ErrReader(errCut)), 100)
			require.ErrorIs(t, err, errCut, "%s cut at %d", name, end)
			require.True(t, slices.Equal(want[:len(lines)], lines), "%s cut at %d gave %q", name, end, lines)
			require.GreaterOrEqual(t, len(lines), kept, "%s cut at %d", name, end)
			kept = len(lines)
		}
		assert.Equal(t, len(want), kept, name)
	}
}

func TestReaderReportsCompressedDataThatEndsEarly(t *testing.T) {
	for _, stream := range []string{compressed(t, gzip.NewWriter, "one\ntwo\n"), compressed(t, zlib.NewWriter, "one\ntwo\n")} {
		for end := 2; end < len(stream); end++ {
			_, err := readAll(strings.NewReader(stream[:end]), 100)
			require.ErrorContains(t, err, "broken or cut short", "%d of %d bytes", end, len(stream))
		}
	}
}

func TestReaderHoldsNoLineBufferWhileItWaitsBetweenLines(t *testing.T) {
	var reader *Reader
	waited := false
	quiet := readerFunc(func([]byte) (int, error) {
		waited = true
		assert.Nil(t, reader.text)
		return 0, io.EOF
	})
	reader = NewReader(io.MultiReader(strings.NewReader(compressed(t, gzip.NewWriter, "one\n")), quiet), 100)
	defer reader.Close()
	_, err := reader.Next()
	require.NoError(t, err)
	_, err = reader.Next()
	require.ErrorIs(t, err, io.EOF)
	assert.True(t, waited)
}

type readerFunc func([]byte) (int, error)

func (read readerFunc) Read(p []byte) (int, error) { return read(p) }
