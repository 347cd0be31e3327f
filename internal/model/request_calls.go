package model

import "go.opentelemetry.io/collector/pdata/pcommon"

// CallKey is what calls must have in common to be summed up together.
type CallKey struct {
	Type CallType
	// Callee is the service of the request below the call if ToService is set, and else the call's target.
	Callee    string
	ToService bool
	// Statement is empty for all but database calls, and for those whose spans were dropped.
	Statement string
}

// Kind says what the callee is: service, database, queue or host.
func (k CallKey) Kind() string {
	switch {
	case k.ToService:
		return "service"
	case k.Type == Database || k.Type == Queue:
		return k.Type.String()
	}
	return "host"
}

// RequestCalls is where one request spent its time.
type RequestCalls struct {
	// Calls has equal keys next to each other, and the same order whatever the order of the spans.
	Calls []RequestCall
	// OwnTime is the nanoseconds of the request in which none of its calls ran.
	OwnTime int64
}

// RequestCall is one call of a request, or Count calls of which only the mean duration is known.
type RequestCall struct {
	CallKey
	// Span is the call's, or the root's for calls whose spans were dropped.
	Span pcommon.SpanID
	// Total is the nanoseconds of all Count calls.
	Count, Total int64
	Failed       bool
}
