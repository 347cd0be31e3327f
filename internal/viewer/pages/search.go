package pages

import (
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model/ids"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
	"github.com/spanfold/spanfold/internal/viewer/problem"
	"github.com/spanfold/spanfold/internal/viewer/search"
)

// searchRange is the default: what people search for is often some days old.
const searchRange = "7d"

// pastedTraceID finds the id in a traceparent header, or in the address of a trace.
var pastedTraceID = regexp.MustCompile(`^(?:[0-9a-fA-F]{2}-|.*/traces/)([0-9a-fA-F]{32})(?:-[0-9a-fA-F]{16}-|\?|#|$)`)

// traceIDLabel is what stands before an id that was copied from a log line, a header or a query.
var traceIDLabel = regexp.MustCompile(`(?i)^\s*"?trace[._-]?(?:id|parent)"?\s*[:=]`)

// traceIDIn returns the id as an agent sent it, or as it is stored.
func traceIDIn(pasted string) string {
	text := strings.Trim(traceIDLabel.ReplaceAllString(pasted, ""), " \t\r\n\"'“”,")
	if match := pastedTraceID.FindStringSubmatch(text); match != nil {
		return match[1]
	}
	return text
}

// goToTrace redirects to a trace if it is stored.
func (h Handler) goToTrace(w http.ResponseWriter, r *http.Request, text string) (stored bool, err error) {
	id, _ := ids.Trace([]byte(text))
	stored, err = h.Reader.HasTrace(r.Context(), id)
	if stored {
		redirect(w, r, "/traces/"+id.String())
	}
	return stored, err
}

func (h Handler) lookUp(w http.ResponseWriter, r *http.Request) error {
	text := traceIDIn(r.URL.Query().Get("id"))
	if text == "" {
		return problem.BadRequest("Give a trace id or a traceparent header.")
	}
	stored, err := h.goToTrace(w, r, text)
	if err == nil && !stored {
		return problem.NoTrace(text)
	}
	return err
}

type searchView struct {
	rangedPage
	Text string
	// Fault says why the text cannot be searched.
	Fault    string
	Found    search.Result
	Requests []foundRequests
	Logs     []foundLogs
}

type foundRequests struct {
	rowGrid
	Chips []filterChip
	More  bool
	All   link.URL
}

type foundLogs struct {
	Rows []logRow
	More bool
	All  link.URL
}

func (h Handler) search(w http.ResponseWriter, r *http.Request) error {
	here := link.Of(r)
	if len(here.Only("range", "from", "to").Query) == 0 {
		here = here.With("range", searchRange)
	}
	asked, err := params.Search(here.Query, "")
	if err != nil {
		return err
	}
	view := searchView{rangedPage: rangedPage{Range: newRangePicker(here, asked.Time), URL: here}, Text: asked.Text}
	if asked.Text == "" {
		return show(w, r, http.StatusOK, "search.html", view)
	}
	isTrace, err := h.goToTrace(w, r, traceIDIn(asked.Text))
	if isTrace || err != nil {
		return err
	}
	view.Found, err = search.Find(r.Context(), h.Reader, asked.Text, view.Link("").Query)
	if problem.IsBadRequest(err) {
		view.Fault = err.Error()
		return show(w, r, http.StatusBadRequest, "search.html", view)
	}
	if err != nil {
		return err
	}
	for _, found := range view.Found.Requests {
		all, table := view.linkWith("/requests", found.Filters), found.Search.Table
		grid := newRowGrid(all.With(columnsParameter, strings.Join(leadingColumns, ",")), found.Search, found.Rows)
		chips := newFilterBar(all, table, params.ReadFilters(all.Query, table)).Chips
		view.Requests = append(view.Requests, foundRequests{rowGrid: grid, Chips: chips, More: found.More, All: all})
	}
	for _, found := range view.Found.Logs {
		all := view.linkWith("/logs", found.Parameters)
		view.Logs = append(view.Logs, foundLogs{Rows: newLogRows(all, found.Logs), More: found.More, All: all})
	}
	return show(w, r, http.StatusOK, "search.html", view)
}

func (v searchView) linkWith(path string, parameters url.Values) link.URL {
	target := v.Link(path)
	maps.Copy(target.Query, parameters)
	return target
}

// Named lists the requests with that name.
func (v searchView) Named(name storage.Value) link.URL {
	return withFilter(v.Link("/requests"), definition.ColumnRequestName, name)
}

var looksLikeTraceID = regexp.MustCompile(`^[0-9a-fA-F]{32}$`)

// IsTraceID reports whether the text has the form of one.
func (v searchView) IsTraceID() bool { return looksLikeTraceID.MatchString(traceIDIn(v.Text)) }
