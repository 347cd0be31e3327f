package traceview

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/model/eventformat"
	"github.com/spanfold/spanfold/internal/model/recordinglevel"
	"github.com/spanfold/spanfold/internal/viewer/format"
)

// What the details of one span show at most. Texts are in bytes.
const (
	maxFields      = 200
	maxEventFields = 20
	maxSpanEvents  = 100
	maxSpanLinks   = 50
	maxNameText    = 300
	maxFieldText   = 2 << 10
	maxLongText    = 32 << 10
)

// field is a named value, ready to show.
type field struct {
	Name, Value string
	Raw         string // the value as sent, where a format changed it
	URL         string
	// Search lists the requests with this attribute, and Column shows how to make it a column.
	Search, Column string
}

// fieldList is some fields, and the number of further ones.
type fieldList struct {
	Fields  []field
	LeftOut int
}

type spanDetails struct {
	*treeSpan
	Stack                   []stackFrame
	Facts                   fieldList
	Parameters, LeaveParams fieldList
	Statement, StackTrace   string
	Database, HTTP          fieldList
	Attributes, Resource    fieldList
	Events                  []eventDetails
	Errors                  []traceRecord
	Links                   []spanLink
	MoreEvents, MoreLinks   int
}

type eventDetails struct {
	At           time.Duration
	Name, Module string
	Flags        []string
	Fields       fieldList
}

type spanLink struct{ TraceID, SpanID string }

func (t *callTree) details(selected int) spanDetails {
	s := t.spans[selected]
	a := s.Span().Attributes()
	d := spanDetails{
		treeSpan:    s,
		Stack:       t.callStack(selected),
		Facts:       s.facts(),
		Parameters:  parametersOf(a, attrs.Params, maxFields),
		LeaveParams: parametersOf(a, attrs.LeaveParams, maxFields),
		StackTrace:  longText(a, "code.stacktrace"),
		Attributes:  fieldsOf(a, maxFields, isShownApart),
		Resource:    fieldsOf(s.Resource().Attributes(), maxFields, nil),
		MoreEvents:  max(s.Span().Events().Len()-maxSpanEvents, 0),
		MoreLinks:   max(s.Span().Links().Len()-maxSpanLinks, 0),
	}
	on := "spans"
	if s.IsRequest() {
		on = "root"
	}
	s.linkAttributes(d.Attributes, a, on)
	s.linkAttributes(d.Resource, s.Resource().Attributes(), "resource")
	for sql := range cta.InformationOf[cta.SQL](s.Callable) {
		d.Statement = format.Cut(sql.Statement, maxLongText)
		d.Database.add("System", sql.System)
		d.Database.add("Database", sql.Database)
	}
	d.Database.add("Rows", attributeText(a, "db.response.returned_rows", "elastic.context.db.rows_affected"))
	for call := range cta.InformationOf[cta.HTTP](s.Callable) {
		d.HTTP.add("Method", call.Method)
		d.HTTP.add("URL", call.URL)
		if call.Status != 0 {
			d.HTTP.add("Status", strconv.Itoa(call.Status))
		}
	}
	for i := range s.Span().Events().Len() - d.MoreEvents {
		d.Events = append(d.Events, s.eventDetails(s.Span().Events().At(i)))
	}
	for i := range s.Span().Links().Len() - d.MoreLinks {
		link := s.Span().Links().At(i)
		d.Links = append(d.Links, spanLink{TraceID: link.TraceID().String(), SpanID: link.SpanID().String()})
	}
	return d
}

func (s *treeSpan) facts() (facts fieldList) {
	a := s.Span().Attributes()
	if s.Name() != s.Span().Name() {
		facts.add("Name", s.Span().Name())
	}
	facts.add("Failure", s.Span().Status().Message())
	facts.add("Service", s.Lane.Service)
	facts.add("Host", s.Lane.Host)
	facts.add("Module", s.Lane.Module)
	facts.add("Event id", attributeText(a, attrs.EventID))
	level := attributeText(a, attrs.Level)
	if number, ok := recordinglevel.Parse(level); ok {
		level = strings.ToUpper(recordinglevel.Name(number))
	}
	if level != "" {
		facts.add("Level", level)
	}
	facts.add("Flags", strings.Join(flagsOf(a), ", "))
	facts.add("Filter value", attributeText(a, attrs.Filter))
	if s.Calls() > 1 {
		facts.add("Compressed", format.Count(s.Calls())+" calls, "+attributeText(a, attrs.ElasticCompositeSum)+" ms in all")
	}
	if dropped := s.Dropped(); dropped.Spans > 0 {
		facts.add("Not sent", format.Count(dropped.Spans)+" spans or events")
	}
	if _, unclosed := a.Get(attrs.Unclosed); unclosed {
		facts.add("End", "no LEAVE came, so it ends with the block around it")
	}
	if s.IsDetached() {
		facts.add("Caller", "span "+s.Span().ParentSpanID().String()+" is missing")
	}
	if shift := s.SubTrace().ClockShift(); shift != 0 {
		facts.add("Clock", "shifted by "+format.Duration(shift)+" to match the caller's")
	}
	if s.Span().Kind() != ptrace.SpanKindUnspecified {
		facts.add("Kind", strings.ToLower(s.Span().Kind().String()))
	}
	facts.add("Span id", s.ID())
	return facts
}

func (s *treeSpan) eventDetails(event ptrace.SpanEvent) eventDetails {
	a := event.Attributes()
	d := eventDetails{
		At:     s.offsetOf(event.Timestamp()),
		Name:   format.Cut(cmp.Or(attributeText(a, attrs.DisplayName), event.Name()), maxNameText),
		Module: attributeText(a, attrs.Module),
		Flags:  flagsOf(a),
	}
	if d.Module != "" {
		d.Fields = parametersOf(a, attrs.Params, maxEventFields)
	} else {
		d.Fields = fieldsOf(a, maxEventFields, isShownApart)
	}
	return d
}

func flagsOf(a pcommon.Map) (names []string) {
	flags, ok := a.Get(attrs.Flags)
	if !ok {
		return nil
	}
	for bit, name := range []string{"enter", "leave", "wait", "warning", "error", "process info"} {
		if flags.Int()&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// parametersOf names and formats the app.telemetry parameters under key.
func parametersOf(a pcommon.Map, key string, most int) (list fieldList) {
	values, ok := a.Get(key)
	if !ok || values.Type() != pcommon.ValueTypeSlice {
		return list
	}
	params := eventformat.Parse(longText(a, attrs.Format))
	list.LeftOut = max(values.Slice().Len()-most, 0)
	for i := range values.Slice().Len() - list.LeftOut {
		var param eventformat.Param
		if i < len(params) {
			param = params[i]
		}
		value := values.Slice().At(i)
		f := newField(cmp.Or(param.Name, "Parameter "+strconv.Itoa(i+1)), eventformat.Show(param.Format, value))
		if raw := format.Cut(value.AsString(), maxFieldText); raw != f.Value {
			f.Raw = raw
		}
		list.Fields = append(list.Fields, f)
	}
	return list
}

// isShownApart is true of the attributes that have a place of their own, or that only repeat one that has.
func isShownApart(key string) bool {
	switch key {
	case attrs.Module, attrs.EventID, attrs.Params, attrs.LeaveParams, attrs.Format, attrs.DisplayName, attrs.DisplayTemplate,
		attrs.Flags, attrs.Level, attrs.Sequence, attrs.LeaveSequence, "db.query.text", "db.statement",
		"code.stacktrace", "exception.stacktrace", "elastic.stacktrace", "elastic.exception.stacktrace", "elastic.log.stacktrace":
		return true
	}
	return false
}

// fieldsOf lists attributes by name. skip may be nil.
func fieldsOf(a pcommon.Map, most int, skip func(key string) bool) (list fieldList) {
	type attribute struct {
		key   string
		value pcommon.Value
	}
	var all []attribute
	for key, value := range a.All() {
		if skip == nil || !skip(key) {
			all = append(all, attribute{key: key, value: value})
		}
	}
	slices.SortFunc(all, func(a, b attribute) int { return strings.Compare(a.key, b.key) })
	list.LeftOut = max(len(all)-most, 0)
	for _, attribute := range all[:len(all)-list.LeftOut] {
		value := attribute.value
		if value.Type() == pcommon.ValueTypeSlice && value.Slice().Len() == 1 { // as most headers are
			value = value.Slice().At(0)
		}
		list.Fields = append(list.Fields, newField(attribute.key, value.AsString()))
	}
	return list
}

// add leaves out an empty value.
func (l *fieldList) add(name, value string) {
	if value != "" {
		l.Fields = append(l.Fields, newField(name, value))
	}
}

func newField(name, value string) field {
	f := field{Name: format.Cut(name, maxNameText), Value: format.Cut(value, maxFieldText)}
	if f.Value == value {
		f.URL = format.WebLink(value)
	}
	return f
}

// attributeText returns the first of the keys that has a value, cut to the length of a name.
func attributeText(a pcommon.Map, keys ...string) string {
	return format.Cut(longText(a, keys...), maxNameText)
}

func longText(a pcommon.Map, keys ...string) string {
	return format.Cut(model.Text(a, keys...), maxLongText)
}
