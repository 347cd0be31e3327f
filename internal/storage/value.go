package storage

import (
	"cmp"
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spanfold/spanfold/internal/definition"
)

// Value is the value of one column in one row. The zero Value is NULL. Values can be compared
// with == and used as keys of a map.
type Value struct {
	kind definition.Storage
	// number holds an integer, a float's bits, 1 for true, or a time in microseconds since 1970.
	number int64
	text   string
}

// BoolValue returns a value of the kind [definition.Boolean].
func BoolValue(yes bool) Value {
	if yes {
		return Value{kind: definition.Boolean, number: 1}
	}
	return Value{kind: definition.Boolean}
}

// IntValue returns a value of the kind [definition.Integer].
func IntValue(n int64) Value { return Value{kind: definition.Integer, number: n} }

// FloatValue returns a value of the kind [definition.Real].
func FloatValue(x float64) Value {
	return Value{kind: definition.Real, number: int64(math.Float64bits(x))}
}

// TextValue returns a value of the kind [definition.Text].
func TextValue(text string) Value { return Value{kind: definition.Text, text: text} }

// TimeValue returns a value of the kind [definition.Time]. Like a stored time, it has whole microseconds.
func TimeValue(t time.Time) Value { return Value{kind: definition.Time, number: t.UnixMicro()} }

// Kind tells which of Bool, Int, Float, Text and Time returns the value. It is empty for NULL.
func (v Value) Kind() definition.Storage { return v.kind }

// IsNull reports whether there is no value.
func (v Value) IsNull() bool { return v.kind == "" }

// Bool reports whether the value is the boolean true.
func (v Value) Bool() bool { return v.kind == definition.Boolean && v.number != 0 }

// Int returns a value of the kind [definition.Integer].
func (v Value) Int() int64 { return v.number }

// Float returns a value of the kind [definition.Real].
func (v Value) Float() float64 { return math.Float64frombits(uint64(v.number)) }

// Text returns a value of the kind [definition.Text].
func (v Value) Text() string { return v.text }

// Time returns a value of the kind [definition.Time], in UTC.
func (v Value) Time() time.Time { return time.UnixMicro(v.number).UTC() }

// Number returns an integer or a float as a float, and NaN for any other value.
func (v Value) Number() float64 {
	switch v.kind {
	case definition.Integer:
		return float64(v.number)
	case definition.Real:
		return v.Float()
	default:
		return math.NaN()
	}
}

// Compare orders two values of one column: numbers by size, text by its bytes, and NULL last.
func (v Value) Compare(other Value) int {
	switch {
	case v.IsNull() || other.IsNull():
		return cmp.Compare(other.kind, v.kind)
	case v.kind == definition.Real || other.kind == definition.Real:
		return cmp.Compare(v.Number(), other.Number())
	}
	return cmp.Or(cmp.Compare(v.number, other.number), strings.Compare(v.text, other.text))
}

// Any returns nil, a bool, an int64, a float64, a string or a time.Time, for drivers and encoders.
func (v Value) Any() any {
	switch v.kind {
	case definition.Boolean:
		return v.Bool()
	case definition.Integer:
		return v.Int()
	case definition.Real:
		return v.Float()
	case definition.Text:
		return v.Text()
	case definition.Time:
		return v.Time()
	}
	return nil
}

// String writes the value with no format applied. NULL is empty.
func (v Value) String() string {
	switch v.kind {
	case definition.Boolean:
		return strconv.FormatBool(v.Bool())
	case definition.Integer:
		return strconv.FormatInt(v.Int(), 10)
	case definition.Real:
		return strconv.FormatFloat(v.Float(), 'f', -1, 64)
	case definition.Time:
		return v.Time().Format("2006-01-02T15:04:05.000000Z")
	default:
		return v.text
	}
}

// MarshalJSON writes null also for an infinity and for NaN, which JSON lacks.
func (v Value) MarshalJSON() ([]byte, error) {
	if v.kind == definition.Real && (math.IsInf(v.Float(), 0) || math.IsNaN(v.Float())) {
		return []byte("null"), nil
	}
	return json.Marshal(v.Any())
}

// Ellipsis ends a text that was cut.
const Ellipsis = "…"

// Cut shortens a text of more than limit characters to that many and an [Ellipsis]. It leaves other values as they are.
func (v Value) Cut(limit int) Value {
	if len(v.text) <= limit || utf8.RuneCountInString(v.text) <= limit {
		return v
	}
	return TextValue(string([]rune(v.text)[:limit]) + Ellipsis)
}

// IsStorable reports whether every backend takes the text in a query.
func IsStorable(text string) bool { return utf8.ValidString(text) && !strings.ContainsRune(text, 0) }
