package pages

import (
	"maps"
	"net/http"
	"slices"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// What a list shows of a log record at most. Texts are in bytes.
const (
	maxLogFields    = 40
	maxLogFieldText = 2 << 10
)

type logsView struct {
	rangedPage
	Asked          params.LogsQuestion
	Filters        filterBar
	Services       []*storage.Service
	Rows           []logRow
	Previous, Next string
}

// logRow is a row of the template "logs".
type logRow struct {
	storage.LogEntry
	// Request has no path outside a trace. OfService and OfTrace narrow the logs.
	Request, OfService, OfTrace link.URL
	Fields                      []logField
	MoreFields                  int
}

type logField struct {
	Name, Value string
	// Same finds the records with the same value. It has no path if the value was cut.
	Same link.URL
}

func (h Handler) logs(w http.ResponseWriter, r *http.Request) error {
	here := link.Of(r)
	// The form sends its empty fields too.
	here = here.Keep(func(name string) bool { return params.IsFilter(name) || here.Query.Get(name) != "" })
	filters := params.ReadLogFilters(here.Query)
	view := logsView{Filters: newFilterBar(here, nil, filters)}
	question, err := params.Logs(filters.WithoutFaulty(here.Query))
	if err != nil {
		return err
	}
	found, err := h.Reader.Logs(r.Context(), question.LogQuery)
	if err != nil {
		return err
	}
	known, err := h.Reader.Services(r.Context(), storage.ServiceQuery{Range: question.Range})
	if err != nil {
		return err
	}
	first := view.Filters.URL
	view.rangedPage = rangedPage{Range: newRangePicker(first, question.Time), URL: first}
	view.Asked, view.Services, view.Rows = question, known.Services, newLogRows(first, found.Logs)
	if question.Page > 1 {
		view.Previous = first.Page(question.Page-1, question.Range).String()
	}
	if found.More {
		view.Next = first.Page(question.Page+1, question.Range).String()
	}
	if len(view.Filters.Faults) > 0 {
		return show(w, r, http.StatusBadRequest, "logs.html", view)
	}
	return show(w, r, http.StatusOK, "logs.html", view)
}

// Severities fill the form.
func (logsView) Severities() []string { return storage.Severities }

// IsNarrowed reports whether anything but the range picks the records.
func (v logsView) IsNarrowed() bool {
	return len(v.URL.Without("range", "from", "to", "refresh").Query) > 0
}

// newLogRows takes the address of the logs that its links narrow.
func newLogRows(logs link.URL, entries []storage.LogEntry) []logRow {
	rows := make([]logRow, len(entries))
	for i, entry := range entries {
		row := logRow{LogEntry: entry, OfService: logs.Without(serviceFilter).With("service", entry.Service)}
		if entry.TraceID != "" {
			row.Request = rangedPage{}.TraceLink(entry.TraceID, entry.SpanID)
			row.OfTrace = logs.Only("range", "from", "to").With("trace_id", entry.TraceID)
		}
		attributes := maps.Collect(entry.Attributes.All())
		keys := slices.Sorted(maps.Keys(attributes))
		row.MoreFields = max(len(keys)-maxLogFields, 0)
		for _, key := range keys[:len(keys)-row.MoreFields] {
			field := logField{Name: format.Cut(key, maxLogFieldText), Value: format.Cut(attributes[key].AsString(), maxLogFieldText)}
			if filter, ok := params.AttributeFilter(key, attributes[key]); ok {
				field.Same = logs.With(params.AttributePrefix+key, filter)
			}
			row.Fields = append(row.Fields, field)
		}
		rows[i] = row
	}
	return rows
}
