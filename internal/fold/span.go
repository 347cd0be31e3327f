package fold

import (
	"encoding/hex"
	"math"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/attrs"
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

func namedTransaction(span ptrace.Span) pcommon.SpanID {
	var id pcommon.SpanID
	if value, ok := span.Attributes().Get(attrs.ElasticTransactionID); ok && len(value.Str()) == hex.EncodedLen(len(id)) {
		if _, err := hex.Decode(id[:], []byte(value.Str())); err != nil {
			return pcommon.SpanID{}
		}
	}
	return id
}

// nanoseconds keeps a time past the year 2262 from turning negative.
func nanoseconds(t pcommon.Timestamp) int64 {
	return int64(min(t, math.MaxInt64))
}

func ownTime(span ptrace.Span) int64 {
	return max(0, nanoseconds(span.EndTimestamp())-nanoseconds(span.StartTimestamp()))
}

// callsOf counts a compressed span as all the calls that it stands for.
func callsOf(span ptrace.Span) int64 {
	if count, ok := numberAt(span.Attributes(), attrs.ElasticCompositeCount); ok && count >= 1 && count < math.MaxInt64 {
		return int64(count)
	}
	return 1
}

// timeInCalls leaves out the gaps between the calls of a compressed span.
func timeInCalls(span ptrace.Span) int64 {
	if sum, ok := numberAt(span.Attributes(), attrs.ElasticCompositeSum); ok && sum >= 0 {
		if total, fits := scaled(sum, time.Millisecond); fits {
			return total
		}
	}
	return ownTime(span)
}

// weightOf is the number of requests that a sampled one stands for.
func weightOf(root ptrace.Span) float64 {
	rate, ok := numberAt(root.Attributes(), attrs.ElasticSampleRate)
	if !ok {
		rate, ok = rateInTraceState(root.TraceState().AsRaw())
	}
	switch {
	case ok && rate == 0:
		return 0
	case ok && rate >= minSampleRate && rate <= 1:
		return 1 / rate
	}
	return 1
}

// A threshold is 14 hex digits with the trailing zeros left out: of 2^56 traces, that many are not sampled.
const (
	thresholdDigits = 14
	thresholdRange  = 1 << (4 * thresholdDigits)
	minSampleRate   = 1.0 / thresholdRange
)

func rateInTraceState(state string) (float64, bool) {
	for member := range strings.SplitSeq(state, ",") {
		fields, isOTel := strings.CutPrefix(strings.TrimSpace(member), "ot=")
		if !isOTel {
			continue
		}
		for field := range strings.SplitSeq(fields, ";") {
			if digits, ok := strings.CutPrefix(field, "th:"); ok && len(digits) <= thresholdDigits {
				threshold, err := strconv.ParseUint(digits, 16, 64)
				threshold <<= 4 * (thresholdDigits - len(digits))
				return float64(thresholdRange-threshold) / thresholdRange, err == nil
			}
		}
	}
	return 0, false
}

func numberAt(attributes pcommon.Map, key string) (float64, bool) {
	value, ok := attributes.Get(key)
	switch {
	case ok && value.Type() == pcommon.ValueTypeInt:
		return float64(value.Int()), true
	case ok && value.Type() == pcommon.ValueTypeDouble:
		return value.Double(), true
	}
	return 0, false
}
