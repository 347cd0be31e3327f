package viewerextension

import (
	"context"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/ids"
	"github.com/spanfold/spanfold/internal/store"
	"github.com/spanfold/spanfold/internal/store/query"
)

// pageText is the characters of a value that the page has; the request's own page has them all.
const pageText = 500

type requestsView struct {
	requestSearch
	rowGrid
	Trend *requestTrend
	// Moved is set when the default range had no row, and the hour up to the newest stands in.
	Moved bool
	// Newest is set when the range has no row, and links the hour up to the table's newest.
	Newest *navItem
	// Searched and Rest are set when rows outside Searched might belong on this page.
	Searched, Rest string
	Previous, Next string
}

func (v *viewer) requestsPage(w http.ResponseWriter, r *http.Request) {
	if r.URL.Query().Has("column") {
		http.Redirect(w, r, withFormCondition(urlOf(r)).String(), http.StatusSeeOther)
		return
	}
	r = withURL(r, urlOf(r).At("/requests"))
	var view requestsView
	err := v.reader.Read(r.Context(), func(tx *store.Tx) (err error) {
		if view.requestSearch, err = parseRequestSearch(r, tx); err != nil {
			return err
		}
		oldest, newest, err := view.Table.Extent(r.Context(), tx)
		if err != nil {
			return err
		}
		if newest.IsZero() && view.Pool.Name == query.RequestsPool {
			return store.ErrEmpty
		}
		outside := newest.Before(view.Range.From) || !oldest.Before(view.Range.To)
		if view.Moved = !newest.IsZero() && outside && len(view.URL.Only("range", "from", "to").Query) == 0; view.Moved {
			r = withURL(r, urlOf(r).withRange(hourUpTo(newest)))
			if view.requestSearch, err = parseRequestSearch(r, tx); err != nil {
				return err
			}
		} else if !newest.IsZero() && (newest.Before(view.Range.From) || !newest.Before(view.Range.To)) {
			view.Newest = &navItem{Label: newest.Format(time.DateTime), URL: view.URL.withRange(hourUpTo(newest)).String()}
		}
		return view.read(r.Context(), tx)
	})
	if err != nil {
		v.fail(w, r, err)
		return
	}
	v.render(w, r, "requests.html", view)
}

func withURL(r *http.Request, u pageURL) *http.Request {
	r = r.Clone(r.Context())
	r.URL.Path, r.URL.RawQuery = u.Path, u.Query.Encode()
	return r
}

func hourUpTo(newest time.Time) query.Range {
	hour := query.Range{To: newest.Truncate(time.Minute).Add(time.Minute)}
	// Agents with no clock send 1970, and a range starts no earlier.
	hour.From = time.Unix(max(0, hour.To.Add(-time.Hour).Unix()), 0).UTC()
	return hour
}

func (view *requestsView) read(ctx context.Context, tx *store.Tx) error {
	search := view.requestSearch
	search.Page.TextLimit = pageText
	window, err := search.window(ctx, tx)
	switch {
	case err != nil || search.Table.Detail:
	case (window != search.Range || search.ScanAll) && search.inStatistics():
		if view.Trend, err = search.trendOfStatistics(ctx, tx); err != nil || search.indexed() {
			break
		}
		if trimmed := view.Trend.trim(search.Range); trimmed != search.Range {
			search.Range = trimmed
			window, err = search.window(ctx, tx)
		}
	default:
		view.Trend, err = search.trendOfRows(ctx, tx, window)
	}
	if err != nil {
		return err
	}
	found, err := search.find(ctx, tx, window)
	view.rowGrid = newRowGrid(search, found.rows)
	if found.rest != nil && (!found.more || !search.byTime()) {
		view.Searched, view.Rest = timeRange{Range: found.searched}.Label(), view.URL.withRange(*found.rest).String()
	}
	if view.PageNumber > 1 {
		view.Previous = view.pageLink(view.PageNumber - 1)
	}
	if found.more {
		view.Next = view.pageLink(view.PageNumber + 1)
	}
	return err
}

// SearchRows is for the page's words.
func (requestsView) SearchRows() int { return searchRows }

// Operators fill the filter form.
func (requestsView) Operators() []operatorWord { return operatorWords }

// Unfiltered is the view with no filter.
func (view requestsView) Unfiltered() pageURL {
	return view.URL.keep(func(name string) bool { return !strings.HasPrefix(name, conditionPrefix) })
}

// First and Last number the page's rows.
func (view requestsView) First() int { return view.Page.Offset + 1 }
func (view requestsView) Last() int  { return view.Page.Offset + len(view.Rows) }

// pastedTraceID finds the id in a traceparent header, or in the address of a trace.
var pastedTraceID = regexp.MustCompile(`^(?:[0-9a-fA-F]{2}-|.*/traces/)([0-9a-fA-F]{32})(?:-[0-9a-fA-F]{16}-|\?|#|$)`)

// lookUp leads from an id, as an agent sent it or as it is stored, to its trace.
func (v *viewer) lookUp(w http.ResponseWriter, r *http.Request) {
	text := strings.Trim(r.URL.Query().Get("id"), " \t\r\n\"'“”")
	if text == "" {
		v.fail(w, r, badRequest("Give a trace id or a traceparent header."))
		return
	}
	if match := pastedTraceID.FindStringSubmatch(text); match != nil {
		text = match[1]
	}
	id, _ := ids.Trace([]byte(text))
	traces, err := v.reader.ReadTrace(r.Context(), id)
	if err == nil && traces.SpanCount() == 0 {
		err = notFound("No trace with the id %q is stored. It may not have arrived yet, or retention has deleted it.", text)
	}
	if err != nil {
		v.fail(w, r, err)
		return
	}
	http.Redirect(w, r, "/traces/"+id.String(), http.StatusSeeOther)
}
