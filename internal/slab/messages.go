package slab

import (
	"reflect"
	"unsafe"

	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// Messages, such as spans, need no type of ours: their chunks are slices of pdata's own type,
// made by reflection, and have the lifetime of any other chunk. A new message is all zeros, as pdata's is.

var (
	spanType   = messageTypeIn[ptrace.SpanSlice]()
	eventType  = messageTypeIn[ptrace.SpanEventSlice]()
	metricType = messageTypeIn[pmetric.MetricSlice]()
	pointType  = messageTypeIn[pmetric.NumberDataPointSlice]()
)

// listHandle is any of pdata's lists of messages.
type listHandle struct {
	messages *[]unsafe.Pointer
	_        unsafe.Pointer
}

// messageTypeIn returns what a list holds, or nil unless the list is a listHandle.
func messageTypeIn[List any]() reflect.Type {
	handle := reflect.TypeFor[List]()
	if handle.Kind() != reflect.Struct || handle.NumField() != 2 || handle.Size() != unsafe.Sizeof(listHandle{}) {
		return nil
	}
	t := handle.Field(0).Type
	for _, kind := range []reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Pointer} {
		if t.Kind() != kind {
			return nil
		}
		t = t.Elem()
	}
	return t
}

// messageChunk is a chunk of one type of message.
type messageChunk struct {
	first                   unsafe.Pointer
	size, used, room, total int
}

func (c *messageChunk) refill(t reflect.Type) bool {
	if t == nil || !usable() {
		return false
	}
	c.size = int(t.Size())
	c.room = chunkLength(c.size, c.total, 8)
	c.first = reflect.MakeSlice(reflect.SliceOf(t), c.room, c.room).UnsafePointer()
	c.used, c.total = 0, c.total+c.room
	return true
}

// add appends an empty message to a list, which is at first given room for n. It reports false if it did nothing.
func (s *Slab) add(c *messageChunk, t reflect.Type, list unsafe.Pointer, n int) bool {
	if c.used == c.room && !c.refill(t) {
		return false
	}
	messages := (*listHandle)(list).messages
	if cap(*messages) == 0 && s.pointers.has(n) {
		*messages = s.pointers.take(n)[:0]
	}
	*messages = append(*messages, unsafe.Add(c.first, c.used*c.size))
	c.used++
	return true
}

// longList is the first room of a list that a whole batch fills.
const longList = 16

// AppendSpan is to.AppendEmpty.
func (s *Slab) AppendSpan(to ptrace.SpanSlice) ptrace.Span {
	if !s.add(&s.spans, spanType, unsafe.Pointer(&to), longList) {
		return to.AppendEmpty()
	}
	return to.At(to.Len() - 1)
}

// AppendEvent is to.AppendEmpty, for a list that will have n events.
func (s *Slab) AppendEvent(to ptrace.SpanEventSlice, n int) ptrace.SpanEvent {
	if !s.add(&s.events, eventType, unsafe.Pointer(&to), n) {
		return to.AppendEmpty()
	}
	return to.At(to.Len() - 1)
}

// AppendMetric is to.AppendEmpty.
func (s *Slab) AppendMetric(to pmetric.MetricSlice) pmetric.Metric {
	if !s.add(&s.metrics, metricType, unsafe.Pointer(&to), longList) {
		return to.AppendEmpty()
	}
	return to.At(to.Len() - 1)
}

// AppendPoint is to.AppendEmpty, for a list of one.
func (s *Slab) AppendPoint(to pmetric.NumberDataPointSlice) pmetric.NumberDataPoint {
	if !s.add(&s.points, pointType, unsafe.Pointer(&to), 1) {
		return to.AppendEmpty()
	}
	return to.At(to.Len() - 1)
}
