// Package model decides what telemetry means: which spans start a request, which are calls, what is
// an error and what a sampled request weighs. Rows, statistics and call trees all ask here, so they agree.
//
// It reads current and older OpenTelemetry conventions, and what the Elastic and app.telemetry decoders write.
package model

import (
	"encoding/hex"
	"math"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

// Transaction returns the root that an Elastic span names, or the empty id.
func Transaction(span ptrace.Span) pcommon.SpanID {
	return transactionIn(span.Attributes())
}

func transactionIn(attributes pcommon.Map) pcommon.SpanID {
	if value, ok := attributes.Get(attrs.ElasticTransactionID); ok {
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

// Start is in nanoseconds since 1970. A span with no start time starts at its end.
func Start(span ptrace.Span) int64 {
	if span.StartTimestamp() == 0 {
		return Nanoseconds(span.EndTimestamp())
	}
	return Nanoseconds(span.StartTimestamp())
}

// Duration is in nanoseconds, and 0 for a span that ends before it starts.
func Duration(span ptrace.Span) int64 {
	return max(0, Nanoseconds(span.EndTimestamp())-Start(span))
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

// Failed goes by a span's status. Where the sender gave no verdict, a server's answer of 5xx is a failure too.
func Failed(span ptrace.Span) bool {
	if code := span.Status().Code(); code != ptrace.StatusCodeUnset {
		return code == ptrace.StatusCodeError
	}
	attributes := span.Attributes()
	if _, judged := attributes.Get("elastic.outcome"); judged {
		return false
	}
	if span.Kind() == ptrace.SpanKindServer && HTTPStatus(attributes)/100 == 5 {
		return true
	}
	return Text(attributes, "elastic.result") == "HTTP 5xx"
}

// HTTPStatus returns the status of the response, or 0.
func HTTPStatus(attributes pcommon.Map) int {
	status, _ := strconv.Atoi(Text(attributes, "http.response.status_code", "http.status_code"))
	return status
}

// URLPath returns the path of a request without its query, or "" if no attribute has it.
func URLPath(attributes pcommon.Map) string {
	if path := Text(attributes, "url.path"); path != "" {
		return path
	}
	target := Text(attributes, "http.target", "url.full", "http.url")
	if end := strings.IndexAny(target, "?#"); end >= 0 {
		target = target[:end]
	}
	_, afterScheme, isAbsolute := strings.Cut(target, "://")
	if !isAbsolute || strings.HasPrefix(target, "/") {
		return target
	}
	if start := strings.IndexByte(afterScheme, '/'); start >= 0 {
		return afterScheme[start:]
	}
	return "/"
}

// Service returns the name of the service that a resource belongs to.
func Service(resource pcommon.Resource) string { return Text(resource.Attributes(), "service.name") }

// Environment returns the deployment environment in a resource's attributes, by the current convention or the older one.
func Environment(resource pcommon.Map) string {
	return Text(resource, "deployment.environment.name", "deployment.environment")
}

// Text returns the first of the attributes that is not empty, as text.
func Text(attributes pcommon.Map, keys ...string) string {
	for _, key := range keys {
		if value, ok := attributes.Get(key); ok {
			if text := value.AsString(); text != "" {
				return text
			}
		}
	}
	return ""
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
