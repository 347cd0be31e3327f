// Package model says what one span means for its request, so that the
// folded rows and the call tree agree.
package model

import (
	"encoding/hex"
	"math"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

// OTLP's span flags for where the parent is.
const (
	flagSaysIfRemote = 0x100
	flagRemoteParent = 0x200
)

// IsRoot reports whether a span starts a request.
func IsRoot(span ptrace.Span) bool {
	switch {
	case span.ParentSpanID().IsEmpty():
		return true
	case span.Flags()&flagSaysIfRemote != 0:
		return span.Flags()&flagRemoteParent != 0
	}
	return span.Kind() == ptrace.SpanKindServer || span.Kind() == ptrace.SpanKindConsumer
}

// Transaction returns the root that an Elastic span names, or the empty id.
func Transaction(span ptrace.Span) pcommon.SpanID {
	if value, ok := span.Attributes().Get(attrs.ElasticTransactionID); ok {
		return ParseID(value.Str())
	}
	return pcommon.SpanID{}
}

// ParseID reads 16 hex digits. Any other text gives the empty id.
func ParseID(text string) (id pcommon.SpanID) {
	if len(text) == hex.EncodedLen(len(id)) {
		if _, err := hex.Decode(id[:], []byte(text)); err != nil {
			return pcommon.SpanID{}
		}
	}
	return id
}

// Nanoseconds keeps a time past the year 2262 from turning negative.
func Nanoseconds(t pcommon.Timestamp) int64 {
	return int64(min(t, math.MaxInt64))
}

// Duration is in nanoseconds, and 0 for a span that ends before it starts.
func Duration(span ptrace.Span) int64 {
	return max(0, Nanoseconds(span.EndTimestamp())-Nanoseconds(span.StartTimestamp()))
}

// Calls counts a compressed span as all the calls that it stands for.
func Calls(span ptrace.Span) int64 {
	if count, ok := Number(span.Attributes(), attrs.ElasticCompositeCount); ok && count >= 1 && count < math.MaxInt64 {
		return int64(count)
	}
	return 1
}

// TimeInCalls is Duration without the gaps between the calls of a compressed span.
func TimeInCalls(span ptrace.Span) int64 {
	if sum, ok := Number(span.Attributes(), attrs.ElasticCompositeSum); ok && sum >= 0 {
		if total := math.Round(sum * float64(time.Millisecond)); total < math.MaxInt64 {
			return int64(total)
		}
	}
	return Duration(span)
}

// Number returns an attribute that is an integer or a double.
func Number(attributes pcommon.Map, key string) (float64, bool) {
	value, ok := attributes.Get(key)
	switch {
	case ok && value.Type() == pcommon.ValueTypeInt:
		return float64(value.Int()), true
	case ok && value.Type() == pcommon.ValueTypeDouble:
		return value.Double(), true
	}
	return 0, false
}
