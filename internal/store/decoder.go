package store

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strconv"

	"github.com/valyala/fastjson"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/pdata/xpdata"
)

// decoder turns what the encoder wrote back into pdata. It goes on after an error, and keeps the first.
type decoder struct {
	parser fastjson.Parser
	number []byte
	err    error
}

func (d *decoder) note(err error) {
	if d.err == nil {
		d.err = err
	}
}

// decodeExact reads an `exact` column. It reports false for NULL, and for protobuf that pdata
// refuses, such as too deep a value; the other columns stand in for that.
func decodeExact(data []byte) (rs ptrace.ResourceSpans, ok bool) {
	if len(data) == 0 {
		return rs, false
	}
	traces, err := (&ptrace.ProtoUnmarshaler{}).UnmarshalTraces(bytes.Clone(data))
	if err != nil || traces.ResourceSpans().Len() != 1 {
		return rs, false
	}
	return traces.ResourceSpans().At(0), true
}

func decodeExactScope(data []byte) (ss ptrace.ScopeSpans, ok bool) {
	rs, ok := decodeExact(data)
	if !ok || rs.ScopeSpans().Len() != 1 {
		return ss, false
	}
	return rs.ScopeSpans().At(0), true
}

func (d *decoder) span(row *storedSpan, traceID pcommon.TraceID, span ptrace.Span) {
	if ss, ok := decodeExactScope(row.exact); ok && ss.Spans().Len() == 1 {
		ss.Spans().At(0).MoveTo(span)
		return
	}
	span.SetTraceID(traceID)
	span.SetSpanID(spanID(row.id))
	span.SetParentSpanID(spanID(row.parent))
	span.SetName(string(row.name))
	span.SetKind(ptrace.SpanKind(row.kind))
	span.SetStartTimestamp(pcommon.Timestamp(row.start))
	span.SetEndTimestamp(pcommon.Timestamp(row.start + row.duration))
	span.Status().SetCode(ptrace.StatusCode(row.status))
	span.Status().SetMessage(string(row.message))
	span.SetFlags(row.flags)
	span.TraceState().FromRaw(string(row.state))
	d.attributes(span.Attributes(), row.attributes, row.common, row.stacks)
	for _, stored := range d.parse(row.events).GetArray() {
		event := span.Events().AppendEmpty()
		event.SetTimestamp(pcommon.Timestamp(stored.GetInt64("time_ns")))
		event.SetName(string(stored.GetStringBytes("name")))
		d.object(event.Attributes(), stored.Get("attributes"))
	}
	for _, stored := range d.parse(row.links).GetArray() {
		link := span.Links().AppendEmpty()
		var linkedTrace pcommon.TraceID
		var linkedSpan pcommon.SpanID
		d.id(linkedTrace[:], stored.GetStringBytes("trace_id"))
		d.id(linkedSpan[:], stored.GetStringBytes("span_id"))
		link.SetTraceID(linkedTrace)
		link.SetSpanID(linkedSpan)
		link.TraceState().FromRaw(string(stored.GetStringBytes("trace_state")))
		link.SetFlags(uint32(stored.GetUint("flags")))
		d.object(link.Attributes(), stored.Get("attributes"))
	}
}

func (d *decoder) id(dest, text []byte) {
	if len(text) > 2*len(dest) {
		d.note(errors.New("an id is too long"))
		return
	}
	_, err := hex.Decode(dest, text)
	d.note(err)
}

// parse returns nil for NULL. The result is valid until the next call.
func (d *decoder) parse(document []byte) *fastjson.Value {
	if len(document) == 0 {
		return nil
	}
	value, err := d.parser.ParseBytes(document)
	d.note(err)
	return value
}

// attributes fills dest with the members of all the documents.
func (d *decoder) attributes(dest pcommon.Map, documents ...[]byte) {
	var members xpdata.MapBuilder
	for _, document := range documents {
		d.members(&members, d.parse(document))
	}
	members.UnsafeIntoMap(dest)
}

func (d *decoder) object(dest pcommon.Map, object *fastjson.Value) {
	var members xpdata.MapBuilder
	d.members(&members, object)
	members.UnsafeIntoMap(dest)
}

// members uses a MapBuilder since Map.Put scans the map for each key.
func (d *decoder) members(dest *xpdata.MapBuilder, object *fastjson.Value) {
	object.GetObject().Visit(func(key []byte, value *fastjson.Value) {
		d.value(dest.AppendEmpty(string(key)), value)
	})
}

func (d *decoder) value(dest pcommon.Value, value *fastjson.Value) {
	switch value.Type() {
	case fastjson.TypeString:
		dest.SetStr(string(value.GetStringBytes()))
	case fastjson.TypeNumber:
		d.number = value.MarshalTo(d.number[:0])
		if bytes.ContainsAny(d.number, ".eE") {
			f, err := strconv.ParseFloat(string(d.number), 64)
			d.note(err)
			dest.SetDouble(f)
		} else {
			n, err := strconv.ParseInt(string(d.number), 10, 64)
			d.note(err)
			dest.SetInt(n)
		}
	case fastjson.TypeTrue, fastjson.TypeFalse:
		dest.SetBool(value.GetBool())
	case fastjson.TypeObject:
		d.object(dest.SetEmptyMap(), value)
	case fastjson.TypeArray:
		items := dest.SetEmptySlice()
		for _, item := range value.GetArray() {
			d.value(items.AppendEmpty(), item)
		}
	case fastjson.TypeNull:
	}
}
