package stored

import (
	"encoding/binary"
	"encoding/json"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/record"
)

// Records are rows to insert. They have no Arrival yet.
type Records struct {
	Spans     []Span
	Logs      []Log
	Points    []Point
	Resources []Resource
}

// Len counts the spans, log records and points.
func (r Records) Len() int { return len(r.Spans) + len(r.Logs) + len(r.Points) }

// Encode numbers the log records and points from firstID on.
func Encode(batch *record.Batch, firstID uint64) Records {
	e := newEncoder(batch)
	records := Records{Spans: make([]Span, len(batch.Spans)), Logs: make([]Log, len(batch.Logs)), Points: make([]Point, len(batch.Points))}
	for i := range batch.Spans {
		records.Spans[i] = e.span(&batch.Spans[i])
	}
	for i := range batch.Logs {
		records.Logs[i] = e.log(&batch.Logs[i], firstID+uint64(i))
	}
	for i := range batch.Points {
		records.Points[i] = e.point(&batch.Points[i], firstID+uint64(i))
	}
	for _, r := range batch.Resources {
		records.Resources = append(records.Resources, Resource{ID: r.ID, Service: r.Service, Attributes: r.Attributes})
	}
	return records
}

// encoder puts a batch's shared records in the place of their ids.
type encoder struct {
	arrived   int64
	resources map[int64]*record.Resource
	scopes    map[int64]*record.Scope
	series    map[int64]*record.Series
	groups    map[int64]*record.ErrorGroup
	sets      map[int64]string
	origins   map[record.Origin]Origin
}

func newEncoder(batch *record.Batch) *encoder {
	e := &encoder{
		arrived:   batch.Arrived.UnixNano(),
		resources: byID(batch.Resources, func(r *record.Resource) int64 { return r.ID }),
		scopes:    byID(batch.Scopes, func(s *record.Scope) int64 { return s.ID }),
		series:    byID(batch.Series, func(s *record.Series) int64 { return s.ID }),
		groups:    byID(batch.ErrorGroups, func(g *record.ErrorGroup) int64 { return g.ID }),
		sets:      make(map[int64]string, len(batch.AttributeSets)),
		origins:   map[record.Origin]Origin{},
	}
	for _, set := range batch.AttributeSets {
		e.sets[set.ID] = set.JSON
	}
	return e
}

func byID[T any](items []T, id func(*T) int64) map[int64]*T {
	found := make(map[int64]*T, len(items))
	for i := range items {
		found[id(&items[i])] = &items[i]
	}
	return found
}

func (e *encoder) origin(ids record.Origin) Origin {
	origin, known := e.origins[ids]
	if known {
		return origin
	}
	resource, scope := e.resources[ids.Resource], e.scopes[ids.Scope]
	origin = Origin{
		Service: resource.Service, Resource: resource.Attributes,
		ScopeName: scope.Name, ScopeVersion: scope.Version, ScopeAttributes: scope.Attributes,
	}
	rest := originRest{ResourceSchema: resource.SchemaURL, ResourceExact: resource.Exact, ScopeSchema: scope.SchemaURL, ScopeExact: scope.Exact}
	document, _ := json.Marshal(rest) // text and bytes never fail
	if string(document) != "{}" {
		origin.Rest = string(document)
	}
	e.origins[ids] = origin
	return origin
}

func (e *encoder) attributes(a record.Attributes) Attributes {
	return Attributes{Own: a.Own, Common: e.sets[a.Common], Stack: e.sets[a.Stack]}
}

// minute is 0 for a record that got the time of its arrival, so that a repeat has the same key.
func (e *encoder) minute(nanoseconds int64) uint32 {
	if nanoseconds == e.arrived {
		return 0
	}
	return chsql.Minute(nanoseconds)
}

func (e *encoder) span(s *record.Span) Span {
	span := Span{
		Minute: chsql.Minute(s.Start), TraceID: s.TraceID, SpanID: s.ID, ParentID: s.ParentID, Name: s.Name,
		Kind: int32(s.Kind), Status: int32(s.Status), Flags: uint32(s.Flags), Start: time.Unix(0, s.Start), Duration: s.Duration,
		StatusMessage: s.StatusMessage, TraceState: s.TraceState, Events: s.Events, Links: s.Links, Exact: string(s.Exact),
		Attributes: e.attributes(s.Attributes), Origin: e.origin(s.Origin), Facts: s.Facts, Recordings: s.Recordings,
	}
	for i := range s.Errors {
		span.Errors = append(span.Errors, e.report(&s.Errors[i]))
	}
	return span
}

func (e *encoder) report(r *record.Error) Error {
	group := e.groups[r.Group]
	return Error{
		Minute: e.minute(r.Time), Key: r.Key, Time: time.Unix(0, r.Time),
		Group: uint64(r.Group), Service: group.Service, Type: group.Type, Pattern: group.Pattern, Message: r.Message,
		TraceID: r.TraceID, SpanID: r.SpanID, Resource: e.resources[r.Resource].Attributes, Stack: e.sets[r.Stack],
	}
}

func (e *encoder) log(l *record.Log, id uint64) Log {
	log := Log{
		Minute: e.minute(l.Time), ID: id, Time: time.Unix(0, l.Time), Timestamp: l.Timestamp, Observed: l.Observed,
		TraceID: l.TraceID, SpanID: l.SpanID, Severity: l.Severity, SeverityText: l.SeverityText, SeverityNumber: int32(l.SeverityNumber),
		EventName: l.EventName, Flags: uint32(l.Flags), HasBody: l.Body.Valid, Body: l.Body.Value, Words: wordsOf(l.Body.Value),
		IsError: l.Error != nil, Attributes: e.attributes(l.Attributes), Origin: e.origin(l.Origin),
	}
	if l.Error == nil {
		return log
	}
	log.Error = &LoggedError{Error: e.report(&l.Error.Error), Facts: l.Error.Facts}
	if l.Error.StoreOnce {
		log.ID = binary.BigEndian.Uint64(l.Error.Key[:])
	}
	if log.Error.Key == (model.ErrorKey{}) {
		binary.BigEndian.PutUint64(log.Error.Key[:], id)
	}
	return log
}

// wordsOf is empty for ASCII. In other text, ClickHouse would take each character beyond ASCII for a letter.
func wordsOf(body string) string {
	if !strings.ContainsFunc(body, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return ""
	}
	return " " + strings.Join(slices.Collect(storage.Words(body)), " ")
}

func (e *encoder) point(p *record.Point, id uint64) Point {
	s := e.series[p.Series]
	return Point{
		Series: p.Series, ID: id, Time: time.Unix(0, p.Time), Start: p.Start,
		Name: s.Name, Type: s.Type, Description: s.Description, Unit: s.Unit, Temporality: s.Temporality, Monotonic: pointer(&s.Monotonic),
		Attributes: s.Attributes, Metadata: s.Metadata, Int: pointer(&p.Int), Double: pointer(&p.Double), Count: pointer(&p.Count),
		Data: p.Data, Origin: e.origin(s.Origin),
	}
}

func pointer[T any](optional *record.Optional[T]) *T {
	if !optional.Valid {
		return nil
	}
	return &optional.Value
}
