package apptelemetry

import (
	"bytes"
	"math"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

// extent is a part of one of the reader's slices. A line has at most 64 MiB.
type extent struct{ start, end int32 }

func extentOf(start, end int) extent { return extent{int32(start), int32(end)} }

func (e extent) len() int { return int(e.end - e.start) }

func (r *reader) saveText(text []byte) extent {
	start := len(r.text)
	r.text = append(r.text, text...)
	return extentOf(start, len(r.text))
}

// saveString saves the string that comes next.
func (r *reader) saveString() extent {
	start := len(r.text)
	if length, ok := r.scan.ReadPlain(r.text[start:cap(r.text)]); ok {
		r.text = r.text[:start+length]
		return extentOf(start, len(r.text))
	}
	return r.saveText(r.scan.ReadString())
}

func (r *reader) bytes(e extent) []byte { return r.text[e.start:e.end] }

// str returns saved text, once the line has been accepted and sealed.
func (r *reader) str(e extent) string { return r.sealed[e.start:e.end] }

type valueKind uint8

const (
	nullValue valueKind = iota
	textValue
	intValue
	floatValue
	trueValue
	falseValue
)

// value is a parameter, an attribute's value or a counter's.
type value struct {
	kind valueKind
	text extent
	bits uint64
}

// scalar reads any value but an array or an object, which it leaves unread.
func (r *reader) scalar() (value, bool) {
	switch r.scan.Peek() {
	case jsonscan.String:
		return value{kind: textValue, text: r.saveString()}, true
	case jsonscan.Number:
		return r.number(), true
	case jsonscan.Bool:
		if r.scan.ReadBool() {
			return value{kind: trueValue}, true
		}
		return value{kind: falseValue}, true
	case jsonscan.Null:
		r.scan.Skip()
		return value{}, true
	}
	return value{}, false
}

// number keeps as text what pdata cannot hold without loss.
func (r *reader) number() value {
	if n, ok := r.scan.ReadDigits(); ok {
		return value{kind: intValue, bits: uint64(n)}
	}
	n := r.scan.ReadNumber()
	switch {
	case n.IsInt:
		return value{kind: intValue, bits: uint64(n.Int)}
	case n.NonFinite:
		r.repair(linerule.NotFinite)
	case bytes.ContainsAny(n.Text, ".eE"):
		if f := n.Float(); !math.IsInf(f, 0) {
			return value{kind: floatValue, bits: math.Float64bits(f)}
		}
	}
	return value{kind: textValue, text: r.saveText(n.Text)}
}

func (r *reader) write(to pcommon.Value, v value) {
	switch v.kind {
	case textValue:
		r.slab.SetStr(to, r.str(v.text))
	case intValue:
		r.slab.SetInt(to, int64(v.bits))
	case floatValue:
		r.slab.SetDouble(to, math.Float64frombits(v.bits))
	case trueValue, falseValue:
		to.SetBool(v.kind == trueValue)
	}
}

func (r *reader) valuesIn(e extent) []value { return r.values[e.start:e.end] }

func (r *reader) writeValues(to pcommon.Value, list extent) {
	slice := r.slab.SetSlice(to, list.len())
	for i, v := range r.valuesIn(list) {
		r.write(slice.At(i), v)
	}
}

func (r *reader) params() extent {
	start := len(r.values)
	entered := r.array("params")
	if !entered {
		return extent{}
	}
	for i := 0; r.scan.NextElement(); i++ {
		if i == maxParams {
			r.refuseOver("params", maxParams, "items")
		}
		if r.refusal != nil {
			r.scan.Skip()
		} else if v, ok := r.scalar(); ok {
			r.values = append(r.values, v)
		} else {
			r.skipMistyped("params."+strconv.Itoa(i), "number, string or boolean")
		}
	}
	return extentOf(start, len(r.values))
}

// labels reads a list of labels, and keeps those that are not empty, up to limit.
func (r *reader) labels(field string, limit int) (kept extent, sent int) {
	start := len(r.values)
	entered := r.array(field)
	if !entered {
		return extent{}, 0
	}
	for ; r.scan.NextElement(); sent++ {
		if text := r.label(field); text.len() > 0 && sent < limit {
			r.values = append(r.values, value{kind: textValue, text: text})
		}
	}
	return extentOf(start, len(r.values)), sent
}

type pair struct {
	key   extent
	value value
}

// attributes are the members of an object with free keys.
type attributes struct {
	pairs   extent
	dropped uint32
}

// attributes keeps an array or an object as JSON text.
func (r *reader) attributes(field string) attributes {
	start, dropped := len(r.pairs), uint32(0)
	entered := r.object(field)
	if !entered {
		return attributes{}
	}
	for key, ok := r.scan.NextKey(); ok; key, ok = r.scan.NextKey() {
		if r.scan.Peek() == jsonscan.Null {
			r.scan.Skip()
			continue
		}
		if len(r.pairs)-start == maxAttributes {
			dropped++
			r.scan.Skip()
			continue
		}
		v, isScalar := r.scalar()
		if !isScalar {
			mark, from := r.scan.Mark(), len(r.text)
			r.scan.Skip()
			r.text = r.scan.AppendSince(r.text, mark)
			v = value{kind: textValue, text: extentOf(from, len(r.text))}
		}
		r.pairs = append(r.pairs, pair{r.saveText(key), v})
	}
	if dropped > 0 {
		r.repair(linerule.OverLimit)
	}
	return attributes{extentOf(start, len(r.pairs)), dropped}
}

func (r *reader) pairsOf(a attributes) []pair { return r.pairs[a.pairs.start:a.pairs.end] }

// putAttributes puts "labels." before a key with one of Spanfold's own prefixes, so that no
// component mistakes a client's attribute for one that a decoder or the processor wrote.
func (r *reader) putAttributes(to pcommon.Map, a attributes) {
	for _, p := range r.pairsOf(a) {
		key := r.str(p.key)
		if strings.HasPrefix(key, "spanfold.") || strings.HasPrefix(key, "apptelemetry.") || strings.HasPrefix(key, "elastic.") {
			key = "labels." + key
		}
		r.write(to.PutEmpty(key), p.value)
	}
}
