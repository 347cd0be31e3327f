package params

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

const (
	maxWords    = 32
	maxLogPages = 1000
)

var (
	hexTraceID = regexp.MustCompile(`^[0-9a-f]{32}$`)
	// severityNames are what logging libraries call some of the levels.
	severityNames = map[string]string{"warning": "warn", "information": "info", "critical": "fatal"}
	// logColumns are those that a log record has in common with a request.
	logColumns = &storage.Table{Name: "logs", Columns: []*storage.Column{
		{Name: definition.ColumnServiceName, Type: definition.TypeString, Storage: definition.Text},
		{Name: definition.ColumnTraceID, Type: definition.TypeString, Storage: definition.Text},
	}}
)

// LogsQuestion asks for a page of log records.
type LogsQuestion struct {
	storage.LogQuery
	Time    TimeRange
	Filters FilterList
	// Text is the search as it was typed.
	Text string
	// Page counts from 1.
	Page int
}

// ReadLogFilters is [ReadFilters] for log records. Of the columns, they take one value of service_name and of trace_id.
func ReadLogFilters(values url.Values) FilterList {
	filters := ReadFilters(values, logColumns)
	for i, f := range filters {
		if f.Condition != nil && (f.Operator != storage.Equal || f.IsNull() || f.Value == "" || len(values[f.Parameter]) > 1) {
			filters[i].Condition = nil
			filters[i].Problem = problem.BadRequest("Logs can only be filtered by one value of %s.", f.Name)
		}
	}
	return filters
}

// Logs reads the range, the filters, and q, severity, service, trace_id, limit and page.
func Logs(values url.Values) (q LogsQuestion, err error) {
	search, err := Search(values, "")
	if err != nil {
		return q, err
	}
	q.Time, q.Range, q.Text = search.Time, search.Time.Range, search.Text
	q.Words = slices.Compact(slices.Sorted(storage.Words(q.Text)))
	if len(q.Words) > maxWords || len(q.Words) == 0 && q.Text != "" {
		return q, problem.BadRequest("A search needs from 1 to %d words of letters or digits.", maxWords)
	}
	severity := strings.ToLower(strings.TrimSpace(values.Get("severity")))
	q.Severity = cmp.Or(severityNames[severity], severity)
	if q.Severity != "" && !slices.Contains(storage.Severities, q.Severity) {
		return q, problem.BadRequest("severity must be one of %s, not %q.", strings.Join(storage.Severities, ", "), severity)
	}
	q.Service, q.TraceID = search.Service, values.Get("trace_id")
	err = q.readFilters(values)
	if err != nil {
		return q, err
	}
	q.Limit, err = Count(values, "limit", defaultLimit, maxLimit)
	if err != nil {
		return q, err
	}
	q.Page, err = Count(values, "page", 1, maxLogPages)
	q.Offset = (q.Page - 1) * q.Limit
	return q, err
}

func (q *LogsQuestion) readFilters(values url.Values) error {
	q.Filters = ReadLogFilters(values)
	var selection storage.Selection
	err := q.Filters.apply(&selection)
	if err != nil {
		return err
	}
	q.Attributes = selection.Attributes
	for _, c := range selection.Conditions {
		field, value := &q.Service, c.Values[0].Text()
		if c.Column.Name == definition.ColumnTraceID {
			field = &q.TraceID
		}
		if *field != "" && *field != value {
			return problem.BadRequest("Logs can only be filtered by one value of %s.", c.Column.Name)
		}
		*field = value
	}
	q.TraceID = strings.ToLower(strings.TrimSpace(q.TraceID))
	if q.TraceID != "" && !hexTraceID.MatchString(q.TraceID) {
		return problem.BadRequest("trace_id must be 32 hex digits.")
	}
	return nil
}
