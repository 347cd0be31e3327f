package store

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
	// maxText bounds a text value and a JSON document, well below what a database refuses.
	maxText = 16 << 20
	// maxDepth bounds the nesting of attribute values, well below what JSON functions refuse.
	maxDepth = 100

	replacement = string(utf8.RuneError)
)

// encoder turns pdata into text and JSON that every database takes.
type encoder struct {
	buf []byte
	// lossy is set when something written cannot be read back as it was.
	lossy bool
}

// cleanText replaces NUL and invalid UTF-8, and cuts s to about limit bytes.
func cleanText(s string, limit int) string {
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

func (e *encoder) text(s string) string {
	clean := cleanText(s, maxText)
	e.lossy = e.lossy || clean != s
	return clean
}

// optionalText is text, with NULL for the empty string.
func (e *encoder) optionalText(s string) any {
	if s == "" {
		return nil
	}
	return e.text(s)
}

// nanos holds a timestamp past the year 2262 at that limit.
func (e *encoder) nanos(t pcommon.Timestamp) int64 {
	if t > math.MaxInt64 {
		e.lossy = true
		return math.MaxInt64
	}
	return int64(t)
}

// optionalNanos is nanos, with NULL for an unset time.
func (e *encoder) optionalNanos(t pcommon.Timestamp) any {
	if t == 0 {
		return nil
	}
	return e.nanos(t)
}

// dropped notes a count of dropped items, which has no column.
func (e *encoder) dropped(count uint32) {
	e.lossy = e.lossy || count != 0
}

// take returns the JSON written so far and starts a new document.
func (e *encoder) take() string {
	s := string(e.buf)
	e.buf = e.buf[:0]
	return s
}

func (e *encoder) raw(s string) { e.buf = append(e.buf, s...) }

// comma separates an element or member from the one before it, if there is one.
func (e *encoder) comma() {
	if last := e.buf[len(e.buf)-1]; last != '{' && last != '[' {
		e.buf = append(e.buf, ',')
	}
}

func (e *encoder) key(name string) {
	e.comma()
	e.string(name)
	e.buf = append(e.buf, ':')
}

func (e *encoder) int(n int64)   { e.buf = strconv.AppendInt(e.buf, n, 10) }
func (e *encoder) uint(n uint64) { e.buf = strconv.AppendUint(e.buf, n, 10) }

// double always writes a fraction or an exponent, which tells it from an integer.
func (e *encoder) double(f float64) {
	size := math.Abs(f)
	switch {
	case math.IsNaN(f):
		e.lossy = true
		e.raw(`"NaN"`)
	case math.IsInf(f, 1):
		e.lossy = true
		e.raw(`"Infinity"`)
	case math.IsInf(f, -1):
		e.lossy = true
		e.raw(`"-Infinity"`)
	case size >= 1e21 || size != 0 && size < 1e-9:
		e.buf = strconv.AppendFloat(e.buf, f, 'e', -1, 64)
	default:
		start := len(e.buf)
		e.buf = strconv.AppendFloat(e.buf, f, 'f', -1, 64)
		if bytes.IndexByte(e.buf[start:], '.') < 0 {
			e.raw(".0")
		}
	}
}

func (e *encoder) string(s string) {
	const hexDigits = "0123456789abcdef"
	// Short strings, which keys are, stay whole in a document that is already full.
	clean := cleanText(s, max(maxText-len(e.buf), 256))
	e.lossy = e.lossy || clean != s
	e.raw(`"`)
	buf, start := e.buf, 0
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
	e.buf = append(append(buf, clean[start:]...), '"')
}

func (e *encoder) value(v pcommon.Value, depth int) {
	if depth > maxDepth {
		e.lossy = true
		e.raw("null")
		return
	}
	switch v.Type() {
	case pcommon.ValueTypeStr:
		e.string(v.Str())
	case pcommon.ValueTypeInt:
		e.int(v.Int())
	case pcommon.ValueTypeDouble:
		e.double(v.Double())
	case pcommon.ValueTypeBool:
		e.buf = strconv.AppendBool(e.buf, v.Bool())
	case pcommon.ValueTypeBytes:
		e.lossy = true
		e.string(base64.StdEncoding.EncodeToString(v.Bytes().AsRaw()))
	case pcommon.ValueTypeMap:
		e.object(v.Map(), depth)
	case pcommon.ValueTypeSlice:
		e.raw("[")
		for _, item := range v.Slice().All() {
			e.comma()
			e.value(item, depth+1)
		}
		e.raw("]")
	case pcommon.ValueTypeEmpty:
		e.raw("null")
	}
}

func (e *encoder) object(m pcommon.Map, depth int) {
	e.raw("{")
	for k, v := range m.All() {
		e.key(k)
		e.value(v, depth+1)
	}
	e.raw("}")
}

// attributes returns m as a JSON object.
func (e *encoder) attributes(m pcommon.Map) string {
	e.object(m, 0)
	return e.take()
}
