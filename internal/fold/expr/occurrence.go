package expr

import (
	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/ottl/contexts/ottlspan"
	"github.com/open-telemetry/opentelemetry-collector-contrib/pkg/ottl/contexts/ottlspanevent"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
)

type (
	spanContext  = *ottlspan.TransformContext
	eventContext = *ottlspanevent.TransformContext
)

// Occurrence is what an expression looks at: a span, or one of its events, calls or errors.
// One goroutine moves it through a span, and closes it at the end.
type Occurrence struct {
	Resource ptrace.ResourceSpans
	Scope    ptrace.ScopeSpans
	// Span changes through SwitchSpan, and Number and Attributes through MoveTo.
	Span ptrace.Span
	// Number is 0 for the span, counts its events from 1, and is negative for a dropped call or an error.
	Number     int
	Attributes pcommon.Map
	Call       Call
	Error      model.Error

	// OTTL's contexts are made on first use, since most occurrences never need them.
	spanContext  spanContext
	eventContext eventContext
}

// MoveTo goes on to another occurrence in the same span.
func (o *Occurrence) MoveTo(number int, attributes pcommon.Map) {
	o.Number, o.Attributes = number, attributes
	if o.eventContext != nil {
		o.eventContext.Close()
		o.eventContext = nil
	}
}

// SwitchSpan lets the following occurrences see another span.
func (o *Occurrence) SwitchSpan(span ptrace.Span) {
	if o.spanContext != nil {
		o.spanContext.Close()
	}
	o.Span, o.spanContext = span, nil
}

// Close hands OTTL's contexts back.
func (o *Occurrence) Close() {
	o.MoveTo(0, pcommon.Map{})
	o.SwitchSpan(ptrace.Span{})
}

// IsEvent reports whether the occurrence is a span event.
func (o *Occurrence) IsEvent() bool { return o.Number > 0 }

// Name is that of the event, or else of the span.
func (o *Occurrence) Name() string {
	if o.IsEvent() {
		return o.Span.Events().At(o.Number - 1).Name()
	}
	return o.Span.Name()
}

func (o *Occurrence) inSpan() spanContext {
	if o.spanContext == nil {
		o.spanContext = ottlspan.NewTransformContext(o.Resource, o.Scope, o.Span)
	}
	return o.spanContext
}

func (o *Occurrence) inEvent() eventContext {
	if i := o.Number - 1; o.eventContext == nil {
		o.eventContext = ottlspanevent.NewTransformContext(o.Resource, o.Scope, o.Span, o.Span.Events().At(i), ottlspanevent.WithEventIndex(int64(i)))
	}
	return o.eventContext
}

// Call remembers its target and its statement, which take work and which several columns may read.
type Call struct {
	model.Call
	// CalledService is the service of the request below the call, once that is known.
	CalledService     string
	target, statement string
}

// Callee is the called service, or else the target.
func (c *Call) Callee() string {
	if c.CalledService != "" {
		return c.CalledService
	}
	return c.Target()
}

// Target is that of [model.Call].
func (c *Call) Target() string {
	if c.target == "" {
		c.target = c.Call.Target()
	}
	return c.target
}

// Statement is that of [model.Call].
func (c *Call) Statement() string {
	if c.statement == "" {
		c.statement = c.Call.Statement()
	}
	return c.statement
}
