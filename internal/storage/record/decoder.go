package record

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"

	"github.com/valyala/fastjson"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/pdata/xpdata"
)

// ErrDamaged marks stored data that an Encoder cannot have made.
var ErrDamaged = errors.New("damaged data")

// The Stored types are records as they are read back. Texts are bytes, so that
// they can be a driver's own, and are empty for NULL. A Decoder keeps none of them.

// StoredAttributes are Attributes with the JSON of their sets.
type StoredAttributes struct{ Own, Common, Stack []byte }

// Size is their bytes.
func (a StoredAttributes) Size() int { return len(a.Own) + len(a.Common) + len(a.Stack) }

// StoredSpan is a Span.
type StoredSpan struct {
	TraceID                         pcommon.TraceID
	ID, ParentID                    pcommon.SpanID
	Start, Duration                 int64
	Kind, Status                    int32
	Flags                           uint32
	Name, StatusMessage, TraceState []byte
	Attributes                      StoredAttributes
	Events, Links, Exact            []byte
}

// Size is the bytes of its texts.
func (s *StoredSpan) Size() int {
	return len(s.Name) + len(s.StatusMessage) + s.Attributes.Size() + len(s.Events) + len(s.Links) + len(s.Exact)
}

// StoredLog is a Log, with its ids in hex.
type StoredLog struct {
	TraceID, SpanID               []byte
	Timestamp, Observed           int64
	SeverityNumber                int32
	SeverityText, EventName, Body []byte
	Attributes                    StoredAttributes
}

// Size is the bytes of its body and attributes.
func (l *StoredLog) Size() int { return len(l.Body) + l.Attributes.Size() }

// StoredResource is a Resource.
type StoredResource struct{ Attributes, SchemaURL, Exact []byte }

// StoredScope is a Scope.
type StoredScope struct{ Name, Version, Attributes, SchemaURL, Exact []byte }

// Decoder turns stored records back into pdata. Its errors are ErrDamaged. The zero
// value is ready, and one goroutine uses it at a time.
type Decoder struct {
	parser fastjson.Parser
	number []byte
	// err is the first error in the current record. Decoding goes on after it.
	err error
}

func (d *Decoder) note(err error) {
	if d.err == nil {
		d.err = err
	}
}

func (d *Decoder) takeError() error {
	err := d.err
	d.err = nil
	if err != nil {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return nil
}

// Attributes fills dest from a JSON object.
func (d *Decoder) Attributes(document []byte, dest pcommon.Map) error {
	d.attributes(dest, document)
	return d.takeError()
}

// Resource fills the resource and schema URL of dest.
func (d *Decoder) Resource(stored StoredResource, dest ptrace.ResourceSpans) error {
	if rs, ok := decodeExact(stored.Exact); ok {
		rs.MoveTo(dest)
		return nil
	}
	dest.SetSchemaUrl(string(stored.SchemaURL))
	return d.Attributes(stored.Attributes, dest.Resource().Attributes())
}

// Scope fills the scope and schema URL of dest.
func (d *Decoder) Scope(stored StoredScope, dest ptrace.ScopeSpans) error {
	if ss, ok := decodeExactScope(stored.Exact); ok {
		ss.MoveTo(dest)
		return nil
	}
	dest.SetSchemaUrl(string(stored.SchemaURL))
	dest.Scope().SetName(string(stored.Name))
	dest.Scope().SetVersion(string(stored.Version))
	return d.Attributes(stored.Attributes, dest.Scope().Attributes())
}

// Log fills an empty log record. Its body is text, whatever it was.
func (d *Decoder) Log(stored *StoredLog, log plog.LogRecord) error {
	var traceID pcommon.TraceID
	var spanID pcommon.SpanID
	d.id(traceID[:], stored.TraceID)
	d.id(spanID[:], stored.SpanID)
	log.SetTraceID(traceID)
	log.SetSpanID(spanID)
	log.SetTimestamp(pcommon.Timestamp(stored.Timestamp))
	log.SetObservedTimestamp(pcommon.Timestamp(stored.Observed))
	log.SetSeverityNumber(plog.SeverityNumber(stored.SeverityNumber))
	log.SetSeverityText(string(stored.SeverityText))
	log.SetEventName(string(stored.EventName))
	log.Body().SetStr(string(stored.Body))
	d.attributes(log.Attributes(), stored.Attributes.Own, stored.Attributes.Common, stored.Attributes.Stack)
	return d.takeError()
}

// Span fills an empty span.
func (d *Decoder) Span(stored *StoredSpan, span ptrace.Span) error {
	if ss, ok := decodeExactScope(stored.Exact); ok && ss.Spans().Len() == 1 {
		ss.Spans().At(0).MoveTo(span)
		return nil
	}
	span.SetTraceID(stored.TraceID)
	span.SetSpanID(stored.ID)
	span.SetParentSpanID(stored.ParentID)
	span.SetName(string(stored.Name))
	span.SetKind(ptrace.SpanKind(stored.Kind))
	span.SetStartTimestamp(pcommon.Timestamp(stored.Start))
	span.SetEndTimestamp(pcommon.Timestamp(stored.Start + stored.Duration))
	span.Status().SetCode(ptrace.StatusCode(stored.Status))
	span.Status().SetMessage(string(stored.StatusMessage))
	span.SetFlags(stored.Flags)
	span.TraceState().FromRaw(string(stored.TraceState))
	d.attributes(span.Attributes(), stored.Attributes.Own, stored.Attributes.Common, stored.Attributes.Stack)
	for _, item := range d.parse(stored.Events).GetArray() {
		event := span.Events().AppendEmpty()
		event.SetTimestamp(pcommon.Timestamp(item.GetInt64("time_ns")))
		event.SetName(string(item.GetStringBytes("name")))
		d.object(event.Attributes(), item.Get("attributes"))
	}
	for _, item := range d.parse(stored.Links).GetArray() {
		link := span.Links().AppendEmpty()
		var linkedTrace pcommon.TraceID
		var linkedSpan pcommon.SpanID
		d.id(linkedTrace[:], item.GetStringBytes("trace_id"))
		d.id(linkedSpan[:], item.GetStringBytes("span_id"))
		link.SetTraceID(linkedTrace)
		link.SetSpanID(linkedSpan)
		link.TraceState().FromRaw(string(item.GetStringBytes("trace_state")))
		link.SetFlags(uint32(item.GetUint("flags")))
		d.object(link.Attributes(), item.Get("attributes"))
	}
	return d.takeError()
}

// decodeExact reads an Exact field. It reports false for NULL, and for protobuf that pdata
// refuses, such as too deep a value; the other fields stand in for that.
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

func (d *Decoder) id(dest, text []byte) {
	if len(text) > 2*len(dest) {
		d.note(errors.New("an id is too long"))
		return
	}
	_, err := hex.Decode(dest, text)
	d.note(err)
}

// parse returns nil for NULL. The result is valid until the next call.
func (d *Decoder) parse(document []byte) *fastjson.Value {
	if len(document) == 0 {
		return nil
	}
	value, err := d.parser.ParseBytes(document)
	d.note(err)
	return value
}

// attributes fills dest with the members of all the documents.
func (d *Decoder) attributes(dest pcommon.Map, documents ...[]byte) {
	var members xpdata.MapBuilder
	for _, document := range documents {
		d.members(&members, d.parse(document))
	}
	members.UnsafeIntoMap(dest)
}

func (d *Decoder) object(dest pcommon.Map, object *fastjson.Value) {
	var members xpdata.MapBuilder
	d.members(&members, object)
	members.UnsafeIntoMap(dest)
}

// members uses a MapBuilder since Map.Put scans the map for each key.
func (d *Decoder) members(dest *xpdata.MapBuilder, object *fastjson.Value) {
	object.GetObject().Visit(func(key []byte, value *fastjson.Value) {
		d.value(dest.AppendEmpty(string(key)), value)
	})
}

func (d *Decoder) value(dest pcommon.Value, value *fastjson.Value) {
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
