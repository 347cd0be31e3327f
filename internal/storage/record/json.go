package record

import (
	"bytes"
	"encoding/base64"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

const (
	// MaxText bounds a text value and a JSON document, well below what a database refuses.
	MaxText = 16 << 20
	// maxDepth bounds the nesting of attribute values, well below what JSON functions refuse.
	maxDepth = 100

	replacement = string(utf8.RuneError)
)

// jsonWriter turns pdata into text and JSON that every database takes.
type jsonWriter struct {
	buf []byte
	// lossy is set when something written cannot be read back as it was.
	lossy bool
}

// CleanText replaces NUL and invalid UTF-8, and cuts s to about limit bytes.
func CleanText(s string, limit int) string {
	if len(s) > limit {
		s = s[:limit]
	}
	if !utf8.ValidString(s) {
		s = strings.ToValidUTF8(s, replacement)
	}
	if strings.IndexByte(s, 0) >= 0 {
		s = strings.ReplaceAll(s, "\x00", replacement)
	}
	return s
}

func (w *jsonWriter) text(s string) string {
	clean := CleanText(s, MaxText)
	w.lossy = w.lossy || clean != s
	return clean
}

// nanos returns the last time that fits for one after the year 2262.
func (w *jsonWriter) nanos(t pcommon.Timestamp) int64 {
	if t > math.MaxInt64 {
		w.lossy = true
		return math.MaxInt64
	}
	return int64(t)
}

// dropped takes an OTLP count of dropped items. No field holds it, so any but zero is a loss.
func (w *jsonWriter) dropped(count uint32) {
	w.lossy = w.lossy || count != 0
}

// take returns the JSON written so far and starts a new document.
func (w *jsonWriter) take() string {
	s := string(w.buf)
	w.buf = w.buf[:0]
	return s
}

func (w *jsonWriter) raw(s string) { w.buf = append(w.buf, s...) }

// comma separates an element or member from the one before it, if there is one.
func (w *jsonWriter) comma() {
	if last := w.buf[len(w.buf)-1]; last != '{' && last != '[' {
		w.buf = append(w.buf, ',')
	}
}

func (w *jsonWriter) key(name string) {
	w.comma()
	w.string(name)
	w.buf = append(w.buf, ':')
}

func (w *jsonWriter) int(n int64)   { w.buf = strconv.AppendInt(w.buf, n, 10) }
func (w *jsonWriter) uint(n uint64) { w.buf = strconv.AppendUint(w.buf, n, 10) }

// double always writes a fraction or an exponent, which tells it from an integer.
func (w *jsonWriter) double(f float64) {
	size := math.Abs(f)
	switch {
	case math.IsNaN(f):
		w.lossy = true
		w.raw(`"NaN"`)
	case math.IsInf(f, 1):
		w.lossy = true
		w.raw(`"Infinity"`)
	case math.IsInf(f, -1):
		w.lossy = true
		w.raw(`"-Infinity"`)
	case size >= 1e21 || size != 0 && size < 1e-9:
		w.buf = strconv.AppendFloat(w.buf, f, 'e', -1, 64)
	default:
		start := len(w.buf)
		w.buf = strconv.AppendFloat(w.buf, f, 'f', -1, 64)
		if bytes.IndexByte(w.buf[start:], '.') < 0 {
			w.raw(".0")
		}
	}
}

func (w *jsonWriter) string(s string) {
	const hexDigits = "0123456789abcdef"
	// Short strings, which keys are, stay whole in a document that is already full.
	clean := CleanText(s, max(MaxText-len(w.buf), 256))
	w.lossy = w.lossy || clean != s
	w.raw(`"`)
	buf, start := w.buf, 0
	for i := range len(clean) {
		c := clean[i]
		if c >= ' ' && c != '"' && c != '\\' {
			continue
		}
		buf = append(buf, clean[start:i]...)
		start = i + 1
		switch c {
		case '"', '\\':
			buf = append(buf, '\\', c)
		case '\n':
			buf = append(buf, '\\', 'n')
		case '\t':
			buf = append(buf, '\\', 't')
		default:
			buf = append(buf, '\\', 'u', '0', '0', hexDigits[c>>4], hexDigits[c&15])
		}
	}
	w.buf = append(append(buf, clean[start:]...), '"')
}

func (w *jsonWriter) value(v pcommon.Value, depth int) {
	if depth > maxDepth {
		w.lossy = true
		w.raw("null")
		return
	}
	switch v.Type() {
	case pcommon.ValueTypeStr:
		w.string(v.Str())
	case pcommon.ValueTypeInt:
		w.int(v.Int())
	case pcommon.ValueTypeDouble:
		w.double(v.Double())
	case pcommon.ValueTypeBool:
		w.buf = strconv.AppendBool(w.buf, v.Bool())
	case pcommon.ValueTypeBytes:
		w.lossy = true
		w.string(base64.StdEncoding.EncodeToString(v.Bytes().AsRaw()))
	case pcommon.ValueTypeMap:
		w.object(v.Map(), depth)
	case pcommon.ValueTypeSlice:
		w.raw("[")
		for _, item := range v.Slice().All() {
			w.comma()
			w.value(item, depth+1)
		}
		w.raw("]")
	case pcommon.ValueTypeEmpty:
		w.raw("null")
	}
}

func (w *jsonWriter) object(m pcommon.Map, depth int) {
	w.raw("{")
	for k, v := range m.All() {
		w.key(k)
		w.value(v, depth+1)
	}
	w.raw("}")
}

// attributes returns m as a JSON object.
func (w *jsonWriter) attributes(m pcommon.Map) string {
	w.object(m, 0)
	return w.take()
}

// NumberList returns the numbers as a JSON list, or the empty string for none.
func NumberList(numbers []float64) string {
	if len(numbers) == 0 {
		return ""
	}
	var w jsonWriter
	w.raw("[")
	for _, number := range numbers {
		w.comma()
		w.double(number)
	}
	w.raw("]")
	return w.take()
}
