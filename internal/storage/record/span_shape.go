package record

import "strings"

// SpanShape is the fields that the spans of one kind, from one process, mostly have in common.
type SpanShape struct {
	Origin
	Common, Stack       int64
	Kind, Status, Flags int64
	Name, TraceState    string
}

// Shape returns the span's.
func (s *Span) Shape() SpanShape {
	return SpanShape{
		Origin: s.Origin, Common: s.Attributes.Common, Stack: s.Attributes.Stack,
		Kind: s.Kind, Status: s.Status, Flags: s.Flags, Name: s.Name, TraceState: s.TraceState,
	}
}

// Clone returns a shape whose texts keep no sender's buffer alive.
func (s SpanShape) Clone() SpanShape {
	s.Name, s.TraceState = strings.Clone(s.Name), strings.Clone(s.TraceState)
	return s
}

// ID returns the shape's id as a shared record.
func (s SpanShape) ID() int64 {
	var hash contentHash
	return hash.start(spanShapeKind).int(s.Resource).int(s.Scope).int(s.Common).int(s.Stack).
		int(s.Kind).int(s.Status).int(s.Flags).text(s.Name).text(s.TraceState).id()
}
