package apptelemetry

import (
	"math"
	"slices"
	"strconv"
	"time"
)

const (
	maxParams     = 32
	maxAttributes = 64
)

type paramKind uint8

const (
	kindString paramKind = iota
	kindInt
	kindUint
	kindFloat
	kindBool
)

// Param is a parameter of an event, or the value of an Attribute. Making one does not allocate.
type Param struct {
	text   string
	number uint64
	kind   paramKind
}

// String is a text. Invalid UTF-8 is replaced, and it is cut at 16 KiB.
func String(value string) Param { return Param{text: value} }

// Int is Int64 for an int.
func Int(value int) Param { return Int64(int64(value)) }

// Int64 is a signed integer.
func Int64(value int64) Param { return Param{kind: kindInt, number: uint64(value)} }

// Uint64 is an unsigned integer. The collector keeps one above math.MaxInt64 as its digits.
func Uint64(value uint64) Param { return Param{kind: kindUint, number: value} }

// Float64 is a number. NaN and the infinities are sent as text.
func Float64(value float64) Param { return Param{kind: kindFloat, number: math.Float64bits(value)} }

// Bool is 0 or 1 as a parameter, and a boolean as an attribute.
func Bool(value bool) Param {
	if value {
		return Param{kind: kindBool, number: 1}
	}
	return Param{kind: kindBool}
}

// Time is the microseconds since 1970, as a timestamp column expects them.
func Time(value time.Time) Param { return Int64(value.UnixMicro()) }

func (p *Param) appendTo(b []byte) []byte {
	switch p.kind {
	case kindString:
		return appendString(b, p.text, maxTextBytes)
	case kindInt:
		return strconv.AppendInt(b, int64(p.number), 10)
	case kindFloat:
		return appendFloat(b, math.Float64frombits(p.number))
	default:
		return strconv.AppendUint(b, p.number, 10)
	}
}

// appendParams follows each with a comma.
func appendParams(b []byte, params []Param) []byte {
	for i := range min(len(params), maxParams) {
		b = append(params[i].appendTo(b), ',')
	}
	return b
}

// Attribute describes a context or a call. OpenTelemetry's names, such as db.system.name or
// user.id, fill the columns of the built-in table.
type Attribute struct {
	key   string
	value Param
}

// Attr makes an Attribute.
func Attr(key string, value Param) Attribute { return Attribute{key, value} }

// attributes holds each as its JSON, `"key":value,`.
type attributes []encodedAttribute

type encodedAttribute struct {
	key  string
	json []byte
}

// set adds or replaces each attribute, if grow grants the bytes that it takes more.
func (list *attributes) set(add []Attribute, grow func(bytes int) bool) {
	for _, a := range add {
		b := append(appendString(make([]byte, 0, 64), a.key, maxKeyBytes), ':')
		if a.value.kind == kindBool {
			b = strconv.AppendBool(b, a.value.number != 0)
		} else {
			b = a.value.appendTo(b)
		}
		b = append(b, ',')
		if i := slices.IndexFunc(*list, func(e encodedAttribute) bool { return e.key == a.key }); i >= 0 {
			if grow(len(b) - len((*list)[i].json)) {
				(*list)[i].json = b
			}
		} else if a.key != "" && len(*list) < maxAttributes && grow(len(b)) {
			*list = append(*list, encodedAttribute{a.key, b})
		}
	}
}

func (list *attributes) appendTo(b []byte) []byte {
	if len(*list) == 0 {
		return b
	}
	b = append(b, `,"attributes":{`...)
	for _, a := range *list {
		b = append(b, a.json...)
	}
	return closeList(b, '}')
}
