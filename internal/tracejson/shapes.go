package tracejson

import (
	"math"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/cta"
)

type head struct {
	TraceID       string        `json:"trace_id"`
	Size          int           `json:"size"`
	MaxDepth      int           `json:"max_depth"`
	SubTraceCount int           `json:"sub_trace_count"`
	Root          string        `json:"root"`
	Start         time.Time     `json:"start_time"`
	Duration      time.Duration `json:"duration_ns"`
}

func headOf(t *cta.Trace) head {
	return head{t.ID().String(), t.Size(), t.MaxDepth(), t.SubTraceCount(), t.Root().ID().String(), t.EntryTime(), t.Duration()}
}

type finding struct {
	Kind    cta.FindingKind `json:"kind"`
	Message string          `json:"message"`
	Subject string          `json:"subject"`
	Calls   int64           `json:"calls"`
	Time    time.Duration   `json:"time_ns"`
	SpanIDs []string        `json:"span_ids"`
}

func findingOf(f cta.Finding) finding {
	ids := make([]string, len(f.Callables))
	for i, c := range f.Callables {
		ids[i] = idOf(c)
	}
	return finding{f.Kind, f.String(), f.Subject, f.Calls, f.Duration, ids}
}

type segment struct {
	SpanID   string        `json:"span_id"`
	Start    time.Time     `json:"start_time"`
	Duration time.Duration `json:"duration_ns"`
}

func segmentOf(s cta.Segment) segment { return segment{idOf(s.Callable), s.Start, s.Duration} }

type subTrace struct {
	ID         string         `json:"id"`
	ParentID   string         `json:"parent_id,omitempty"`
	Invocation *invocation    `json:"invocation,omitempty"`
	Location   location       `json:"location"`
	Size       int            `json:"size"`
	MaxDepth   int            `json:"max_depth"`
	ClockShift time.Duration  `json:"clock_shift_ns"`
	Resource   map[string]any `json:"resource"`
}

type invocation struct {
	SpanID  string `json:"span_id"`
	Sync    bool   `json:"sync"`
	Implied bool   `json:"implied"`
}

type location struct {
	Host                string `json:"host"`
	RuntimeEnvironment  string `json:"runtime_environment"`
	Application         string `json:"application"`
	BusinessTransaction string `json:"business_transaction"`
}

func subTraceOf(s *cta.SubTrace) subTrace {
	out := subTrace{
		ID: s.ID().String(), Location: location(s.Location()), Size: s.Size(), MaxDepth: s.MaxDepth(),
		ClockShift: s.ClockShift(), Resource: object(s.Root().Resource().Attributes(), 0),
	}
	if call := s.Invocation(); call != nil {
		out.ParentID, out.Invocation = s.Parent().ID().String(), &invocation{idOf(call.Caller()), call.IsSync(), call.IsImplied()}
	}
	return out
}

type span struct {
	ID           string         `json:"id"`
	ParentID     string         `json:"parent_id,omitempty"`
	Detached     bool           `json:"detached,omitempty"`
	SubTrace     string         `json:"sub_trace"`
	Position     int            `json:"position"`
	Depth        int            `json:"depth"`
	TraceDepth   int            `json:"trace_depth"`
	Name         string         `json:"name"`
	Signature    string         `json:"signature"`
	Kind         string         `json:"kind"`
	Scope        string         `json:"scope"`
	Start        time.Time      `json:"start_time"`
	Duration     time.Duration  `json:"duration_ns"`
	OwnTime      time.Duration  `json:"own_time_ns"`
	CriticalTime time.Duration  `json:"critical_time_ns"`
	Calls        int64          `json:"calls"`
	Failed       bool           `json:"failed"`
	Labels       []string       `json:"labels,omitempty"`
	SQL          sql            `json:"sql,omitzero"`
	HTTP         http           `json:"http,omitzero"`
	Parameters   []parameter    `json:"parameters,omitempty"`
	Exceptions   []exception    `json:"exceptions,omitempty"`
	Events       []event        `json:"events,omitempty"`
	Attributes   map[string]any `json:"attributes"`
}

type sql struct {
	System    string `json:"system,omitempty"`
	Database  string `json:"database,omitempty"`
	Statement string `json:"statement,omitempty"`
}

type http struct {
	Method string `json:"method,omitempty"`
	URL    string `json:"url,omitempty"`
	Status int    `json:"status,omitempty"`
}

type parameter struct {
	Name    string `json:"name"`
	Value   any    `json:"value"`
	Text    string `json:"text"`
	OnLeave bool   `json:"on_leave,omitempty"`
}

type exception struct {
	Time       time.Time `json:"time"`
	Type       string    `json:"type,omitempty"`
	Message    string    `json:"message,omitempty"`
	StackTrace string    `json:"stack_trace,omitempty"`
}

type event struct {
	Time       time.Time      `json:"time"`
	Name       string         `json:"name"`
	Parameters []parameter    `json:"parameters,omitempty"`
	Attributes map[string]any `json:"attributes"`
}

func spanOf(c *cta.Callable) span {
	out := span{
		ID: idOf(c), Detached: c.IsDetached(), SubTrace: c.SubTrace().ID().String(),
		Position: c.Position(), Depth: c.Depth(), TraceDepth: c.TraceDepth(),
		Name: c.Name(), Signature: c.Signature(), Kind: strings.ToLower(c.Span().Kind().String()), Scope: c.Scope().Name(),
		Start: c.EntryTime(), Duration: c.Duration(), OwnTime: c.OwnTime(), CriticalTime: c.CriticalTime(),
		Calls: c.Calls(), Failed: c.Failed(), Labels: slices.Collect(c.Labels()), Attributes: object(c.Span().Attributes(), 0),
	}
	if c.Parent() != nil {
		out.ParentID = idOf(c.Parent())
	}
	for information := range c.Information() {
		switch found := information.(type) {
		case cta.SQL:
			out.SQL = sql(found)
		case cta.HTTP:
			out.HTTP = http(found)
		case cta.Parameter:
			out.Parameters = append(out.Parameters, parameterOf(found))
		case cta.Exception:
			out.Exceptions = append(out.Exceptions, exception(found))
		case cta.Event:
			out.Events = append(out.Events, eventOf(found))
		}
	}
	return out
}

func eventOf(e cta.Event) event {
	out := event{Time: e.Time, Name: e.Name, Attributes: object(e.Attributes, 0)}
	for _, p := range e.Parameters {
		out.Parameters = append(out.Parameters, parameterOf(p))
	}
	return out
}

func parameterOf(p cta.Parameter) parameter {
	return parameter{p.Name, plain(p.Value, 0), p.Text, p.OnLeave}
}

func idOf(c *cta.Callable) string { return c.ID().String() }

// maxNesting keeps the whole answer under the 64 levels that the strictest common parsers take.
const maxNesting = 32

func object(attributes pcommon.Map, nesting int) map[string]any {
	out := make(map[string]any, attributes.Len())
	for key, value := range attributes.All() {
		out[key] = plain(value, nesting+1)
	}
	return out
}

// plain is Value.AsRaw, but with text for NaN, the infinities and what is nested too deeply.
func plain(value pcommon.Value, nesting int) any {
	switch kind := value.Type(); {
	case kind == pcommon.ValueTypeDouble && (math.IsNaN(value.Double()) || math.IsInf(value.Double(), 0)):
		return value.AsString()
	case kind != pcommon.ValueTypeMap && kind != pcommon.ValueTypeSlice:
		return value.AsRaw()
	case nesting >= maxNesting:
		return value.AsString()
	case kind == pcommon.ValueTypeMap:
		return object(value.Map(), nesting)
	}
	out := make([]any, value.Slice().Len())
	for i, item := range value.Slice().All() {
		out[i] = plain(item, nesting+1)
	}
	return out
}
