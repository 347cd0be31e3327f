package stored

import (
	"encoding/json"
	"fmt"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage/record"
)

// Decoder gathers stored spans and log records as pdata. Its errors are [record.ErrDamaged], and leave out only their own record.
type Decoder struct {
	Traces ptrace.Traces
	Logs   plog.Logs

	decoder   record.Decoder
	resources map[Origin]ptrace.ResourceSpans
	spans     map[Origin]ptrace.SpanSlice
	logs      map[Origin]plog.LogRecordSlice
}

// NewDecoder returns one with no records.
func NewDecoder() *Decoder {
	return &Decoder{
		Traces: ptrace.NewTraces(), Logs: plog.NewLogs(),
		resources: map[Origin]ptrace.ResourceSpans{}, spans: map[Origin]ptrace.SpanSlice{}, logs: map[Origin]plog.LogRecordSlice{},
	}
}

// Size is the bytes of the span's own texts.
func (s *Span) Size() int {
	return len(s.Name) + len(s.StatusMessage) + s.size() + len(s.Events) + len(s.Links) + len(s.Exact)
}

// Size is the bytes of the record's body and attributes.
func (l *Log) Size() int { return len(l.Body) + l.size() }

func (a Attributes) size() int { return len(a.Own) + len(a.Common) + len(a.Stack) }

func (a Attributes) documents() record.StoredAttributes {
	return record.StoredAttributes{Own: []byte(a.Own), Common: []byte(a.Common), Stack: []byte(a.Stack)}
}

// AddSpan adds a span to Traces.
func (d *Decoder) AddSpan(s *Span) error {
	span := ptrace.NewSpan()
	err := d.decoder.Span(&record.StoredSpan{
		TraceID: s.TraceID, ID: s.SpanID, ParentID: s.ParentID, Start: s.Start.UnixNano(), Duration: s.Duration,
		Kind: s.Kind, Status: s.Status, Flags: s.Flags, Name: []byte(s.Name), StatusMessage: []byte(s.StatusMessage),
		TraceState: []byte(s.TraceState), Attributes: s.documents(), Events: []byte(s.Events), Links: []byte(s.Links), Exact: []byte(s.Exact),
	}, span)
	if _, known := d.spans[s.Origin]; err == nil && !known {
		err = d.addSpanOrigin(s.Origin)
	}
	if err != nil {
		return fmt.Errorf("span %s of trace %s: %w", s.SpanID, s.TraceID, err)
	}
	span.MoveTo(d.spans[s.Origin].AppendEmpty())
	return nil
}

func (d *Decoder) addSpanOrigin(origin Origin) error {
	decoded, rest, err := d.origin(origin)
	if err != nil {
		return err
	}
	key := Origin{Resource: origin.Resource, Rest: rest.ResourceSchema + "\x00" + string(rest.ResourceExact)}
	resource, known := d.resources[key]
	if known {
		decoded.ScopeSpans().MoveAndAppendTo(resource.ScopeSpans())
	} else {
		resource = d.Traces.ResourceSpans().AppendEmpty()
		decoded.MoveTo(resource)
		d.resources[key] = resource
	}
	d.spans[origin] = resource.ScopeSpans().At(resource.ScopeSpans().Len() - 1).Spans()
	return nil
}

// origin returns a resource with one scope.
func (d *Decoder) origin(origin Origin) (resource ptrace.ResourceSpans, rest originRest, err error) {
	resource = ptrace.NewResourceSpans()
	if origin.Rest != "" && json.Unmarshal([]byte(origin.Rest), &rest) != nil {
		return resource, rest, record.ErrDamaged
	}
	err = d.decoder.Resource(record.StoredResource{
		Attributes: []byte(origin.Resource), SchemaURL: []byte(rest.ResourceSchema), Exact: rest.ResourceExact,
	}, resource)
	if err != nil {
		return resource, rest, err
	}
	return resource, rest, d.decoder.Scope(record.StoredScope{
		Name: []byte(origin.ScopeName), Version: []byte(origin.ScopeVersion), Attributes: []byte(origin.ScopeAttributes),
		SchemaURL: []byte(rest.ScopeSchema), Exact: rest.ScopeExact,
	}, resource.ScopeSpans().AppendEmpty())
}

// AddLog adds a log record to Logs.
func (d *Decoder) AddLog(l *Log) error {
	log, err := d.Log(l)
	if err != nil {
		return err
	}
	records, known := d.logs[l.Origin]
	if !known {
		origin, _, err := d.origin(l.Origin)
		if err != nil {
			return fmt.Errorf("the resource of a log record of trace %s: %w", l.TraceID, err)
		}
		resource := d.Logs.ResourceLogs().AppendEmpty()
		origin.Resource().MoveTo(resource.Resource())
		scope := resource.ScopeLogs().AppendEmpty()
		origin.ScopeSpans().At(0).Scope().MoveTo(scope.Scope())
		records = scope.LogRecords()
		d.logs[l.Origin] = records
	}
	log.MoveTo(records.AppendEmpty())
	return nil
}

// Log returns a record without its origin.
func (d *Decoder) Log(l *Log) (plog.LogRecord, error) {
	log := plog.NewLogRecord()
	err := d.decoder.Log(&record.StoredLog{
		TraceID: []byte(l.TraceID.String()), SpanID: []byte(l.SpanID.String()), Timestamp: l.Timestamp, Observed: l.Observed,
		SeverityNumber: l.SeverityNumber, SeverityText: []byte(l.SeverityText), EventName: []byte(l.EventName),
		Body: []byte(l.Body), Attributes: l.documents(),
	}, log)
	if err != nil {
		return log, fmt.Errorf("a log record of trace %s: %w", l.TraceID, err)
	}
	return log, nil
}

// Map returns the members of up to three JSON objects.
func (d *Decoder) Map(attributes Attributes) (pcommon.Map, error) {
	log := plog.NewLogRecord()
	return log.Attributes(), d.decoder.Log(&record.StoredLog{Attributes: attributes.documents()}, log)
}
