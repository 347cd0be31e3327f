package cta

import (
	"cmp"
	"iter"
	"strconv"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/model/eventformat"
)

// Information is additional information on a callable: [SQL], [HTTP], [Parameter],
// [Exception] or [Event]. More types may follow.
type Information interface {
	information()
}

// SQL describes a call of a database. For an app.telemetry block, Statement is
// its parameter named "statement" or "sql".
type SQL struct {
	System, Database, Statement string
}

// HTTP describes a request that was served or sent. Status is 0 if unknown, and URL may be a path.
type HTTP struct {
	Method, URL string
	Status      int
}

// A Parameter is a value of an app.telemetry event.
type Parameter struct {
	// Name is the registered name, or else the parameter's number from 1.
	Name  string
	Value pcommon.Value
	// Text is the value as its format shows it, such as an enum's label.
	Text string
	// OnLeave says that it came with the end of a block.
	OnLeave bool
}

// An Exception is an OpenTelemetry exception event, an app.telemetry Error event,
// or a log record given to [WithLogs].
type Exception struct {
	Time                      time.Time
	Type, Message, StackTrace string
}

// An Event is any other span event.
type Event struct {
	Time time.Time
	// Name is the display name, if there is one.
	Name       string
	Parameters []Parameter
	Attributes pcommon.Map
}

func (SQL) information()       {}
func (HTTP) information()      {}
func (Parameter) information() {}
func (Exception) information() {}
func (Event) information()     {}

// InformationOf yields a callable's additional information of one type.
func InformationOf[T Information](c *Callable) iter.Seq[T] {
	return func(yield func(T) bool) {
		for information := range c.Information() {
			if wanted, ok := information.(T); ok && !yield(wanted) {
				return
			}
		}
	}
}

// Information yields all additional information: first on the span itself, then
// its events, then the exceptions from logs. An error that its request reports in several ways comes once.
func (c *Callable) Information() iter.Seq[Information] {
	return func(yield func(Information) bool) {
		from := c.span.Attributes()
		if sql, ok := sqlIn(from); ok && !yield(sql) {
			return
		}
		if http, ok := httpIn(from); ok && !yield(http) {
			return
		}
		for _, parameter := range parametersIn(from) {
			if !yield(parameter) {
				return
			}
		}
		duplicates := c.subTrace.duplicateErrors
		for i, event := range c.span.Events().All() {
			isDuplicate := len(duplicates) > 0 && model.IsErrorEvent(event) && duplicates[model.ErrorOfEvent(c.span, i).Key]
			if !isDuplicate && !yield(c.describe(event)) {
				return
			}
		}
		for _, logged := range c.subTrace.trace.errors[c] {
			at := c.shifted(cmp.Or(logged.record.Timestamp(), logged.record.ObservedTimestamp()))
			if !duplicates[logged.report.Key] && !yield(exceptionIn(logged.record.Attributes(), at, logged.record.Body().AsString())) {
				return
			}
		}
	}
}

func (c *Callable) shifted(sent pcommon.Timestamp) time.Time {
	return timeAt(max(0, add(model.Nanoseconds(sent), c.subTrace.shift)))
}

func (c *Callable) describe(event ptrace.SpanEvent) Information {
	from, at := event.Attributes(), c.shifted(event.Timestamp())
	if model.IsErrorEvent(event) {
		return exceptionIn(from, at, "")
	}
	return Event{at, cmp.Or(text(from, attrs.DisplayName), event.Name()), parametersIn(from), from}
}

// exceptionIn takes the message from its attribute, else from an app.telemetry event's first parameter, else from body.
func exceptionIn(from pcommon.Map, at time.Time, body string) Exception {
	var parameter string
	if parameters := parametersIn(from); len(parameters) > 0 {
		parameter = parameters[0].Text
	}
	return Exception{
		Time: at, Type: text(from, "exception.type"), Message: cmp.Or(text(from, "exception.message"), parameter, body),
		StackTrace: text(from, "exception.stacktrace", "code.stacktrace"),
	}
}

// statementParameter returns an app.telemetry block's parameter named "statement" or "sql".
func statementParameter(from pcommon.Map) string {
	for _, parameter := range parametersIn(from) {
		if !parameter.OnLeave && (strings.EqualFold(parameter.Name, "statement") || strings.EqualFold(parameter.Name, "sql")) {
			return parameter.Text
		}
	}
	return ""
}

// sqlIn and httpIn also know the names that older OpenTelemetry SDKs use.
func sqlIn(from pcommon.Map) (SQL, bool) {
	sql := SQL{System: text(from, "db.system.name", "db.system"), Statement: text(from, "db.query.text", "db.statement", "jdbc.query[0]")}
	if sql.Statement == "" {
		sql.Statement = statementParameter(from)
	}
	if sql == (SQL{}) {
		return sql, false
	}
	sql.Database = text(from, "db.namespace", "db.name")
	return sql, true
}

func httpIn(from pcommon.Map) (HTTP, bool) {
	http := HTTP{Method: text(from, "http.request.method", "http.method"), URL: text(from, "url.full", "http.url", "url.path", "http.target")}
	http.Status = model.HTTPStatus(from)
	return http, http != HTTP{}
}

func parametersIn(from pcommon.Map) (parameters []Parameter) {
	for _, key := range []string{attrs.Params, attrs.LeaveParams} {
		values, ok := list(from, key)
		if !ok {
			continue
		}
		described := eventformat.Parse(text(from, attrs.Format))
		for i, value := range values.All() {
			if value.Type() == pcommon.ValueTypeEmpty {
				continue
			}
			var param eventformat.Param
			if i < len(described) {
				param = described[i]
			}
			parameters = append(parameters, Parameter{
				Name: cmp.Or(param.Name, strconv.Itoa(i+1)), Value: value,
				Text: eventformat.Show(param.Format, value), OnLeave: key == attrs.LeaveParams,
			})
		}
	}
	return parameters
}
