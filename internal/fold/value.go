package fold

import (
	"cmp"
	"encoding/hex"
	"math"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
)

// Value is a cell of a row. The column's storage says which field holds it:
// a boolean is Int 0 or 1, and a time Int nanoseconds since 1970.
type Value struct {
	Null  bool
	Int   int64
	Float float64
	Str   string
}

var null = Value{Null: true}

func boolean(b bool) Value {
	if b {
		return Value{Int: 1}
	}
	return Value{}
}

// convert gives what OTTL found the column's type if that loses nothing, and
// is NULL otherwise. Durations come out in nanoseconds, so that they add exactly.
func convert(found any, column *definition.Column) (Value, bool) {
	var value Value
	var exact bool
	switch column.Type {
	case definition.TypeString:
		value.Str, exact = asText(found)
		value.Str = cut(value.Str, column.Length)
	case definition.TypeInteger:
		value.Int, exact = asInteger(found)
	case definition.TypeDouble:
		value.Float, exact = asDouble(found)
	case definition.TypeBoolean:
		value.Int, exact = asBoolean(found)
	case definition.TypeDuration:
		value.Int, exact = asDuration(found, cmp.Or(column.Unit, definition.Tick))
	case definition.TypeTimestamp, definition.TypeTime:
		value.Int, exact = asTimestamp(found)
	}
	if !exact {
		return null, false
	}
	return value, true
}

func asText(found any) (string, bool) {
	switch v := found.(type) {
	case string:
		return v, true
	case []byte:
		return hex.EncodeToString(v), true
	case pcommon.TraceID:
		return v.String(), true
	case pcommon.SpanID:
		return v.String(), true
	case time.Time:
		return v.UTC().Format(time.RFC3339Nano), true
	case time.Duration:
		return v.String(), true
	}
	// Numbers, maps and lists read as they do everywhere else in the Collector.
	value := pcommon.NewValueEmpty()
	switch v := found.(type) {
	case pcommon.Map:
		v.CopyTo(value.SetEmptyMap())
	case pcommon.Slice:
		v.CopyTo(value.SetEmptySlice())
	case []string:
		list := value.SetEmptySlice()
		for _, item := range v {
			list.AppendEmpty().SetStr(item)
		}
	default:
		if value.FromRaw(found) != nil {
			return "", false
		}
	}
	return value.AsString(), true
}

// cut counts characters, not bytes.
func cut(text string, length int) string {
	if length == 0 || len(text) <= length {
		return text
	}
	for i := range text {
		if length == 0 {
			return text[:i]
		}
		length--
	}
	return text
}

// maxExactDouble is where doubles begin to skip integers.
const maxExactDouble = 1 << 53

func asInteger(found any) (int64, bool) {
	switch v := found.(type) {
	case int64:
		return v, true
	case bool:
		return boolean(v).Int, true
	case float64:
		return int64(v), v == math.Trunc(v) && fitsInteger(v)
	case string:
		if integer, err := strconv.ParseInt(strings.TrimSpace(v), 10, 64); err == nil {
			return integer, true
		}
		double, ok := asDouble(v)
		return int64(double), ok && double == math.Trunc(double) && math.Abs(double) < maxExactDouble
	}
	return 0, false
}

func fitsInteger(v float64) bool { return v >= math.MinInt64 && v < math.MaxInt64 }

func isFinite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func asDouble(found any) (float64, bool) {
	switch v := found.(type) {
	case float64:
		return v, isFinite(v)
	case bool:
		return float64(boolean(v).Int), true
	case int64:
		double := float64(v)
		return double, fitsInteger(double) && int64(double) == v
	case string:
		// ParseFloat also takes Go's hex floats and underscores, which data does not mean.
		double, err := strconv.ParseFloat(strings.TrimSpace(v), 64)
		return double, err == nil && isFinite(double) && !strings.ContainsAny(v, "xX_")
	}
	return 0, false
}

func asBoolean(found any) (int64, bool) {
	if text, ok := found.(string); ok {
		b, err := strconv.ParseBool(strings.TrimSpace(text))
		return boolean(b).Int, err == nil
	}
	integer, ok := asInteger(found)
	return integer, ok && (integer == 0 || integer == 1)
}

// asDuration takes a plain number to be in the column's unit.
func asDuration(found any, unit time.Duration) (int64, bool) {
	if duration, ok := found.(time.Duration); ok {
		return int64(duration), true
	}
	if integer, ok := asInteger(found); ok {
		product := integer * int64(unit)
		return product, product/int64(unit) == integer
	}
	if double, ok := asDouble(found); ok && unit != definition.Tick {
		return scaled(double, unit)
	}
	return 0, false
}

func scaled(amount float64, unit time.Duration) (int64, bool) {
	rounded := math.Round(amount * float64(unit))
	return int64(rounded), fitsInteger(rounded)
}

func asTimestamp(found any) (int64, bool) {
	if t, ok := found.(time.Time); ok {
		return t.UnixMicro(), true
	}
	return asInteger(found)
}

// TimeLayout is how a time reads as text.
const TimeLayout = "2006-01-02T15:04:05.000000Z"

// TimeText writes nanoseconds since 1970 in TimeLayout, by way of the one layout that Go is quick at.
func TimeText(nanoseconds int64) string {
	const seconds = len("2006-01-02T15:04:05")
	var text [len(TimeLayout)]byte
	t := time.Unix(0, nanoseconds).UTC()
	t.AppendFormat(text[:0], time.RFC3339)
	strconv.AppendInt(text[:seconds], int64(1e6+t.Nanosecond()/1e3), 10) // the leading 1 becomes the point
	text[seconds], text[len(text)-1] = '.', 'Z'
	return string(text[:])
}
