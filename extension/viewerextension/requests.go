package viewerextension

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

// pageText is the characters of a value that the page has; the request's own page has them all.
const pageText = 500

type requestsView struct {
	requestSearch
	rowGrid
	Trend *requestTrend
	// Moved is set when the default range had no row, and the hour up to the newest stands in.
	Moved bool
	// Newest is the start of the table's newest row, if that is outside the range.
	Newest time.Time
	// Searched and Rest are set when rows outside Searched might belong on this page.
	Searched             *timeRange
	SearchRows           int
	Rest, Previous, Next string
}

func (v *viewer) requestsPage(w http.ResponseWriter, r *http.Request) {
	if r.URL.Query().Has("column") {
		v.addFilter(w, r)
		return
	}
	r = withURL(r, urlOf(r).At("/requests"))
	r, view, err := v.readRequests(r)
	if err != nil {
		v.fail(w, r, err)
		return
	}
	v.render(w, r, "requests.html", view)
}

// readRequests also returns the request as it was answered, which differs if the view has moved.
func (v *viewer) readRequests(r *http.Request) (_ *http.Request, view requestsView, err error) {
	view.requestSearch, err = parseRequestSearch(r, v.reader)
	if err != nil {
		return r, view, err
	}
	extent, err := v.reader.Extent(r.Context(), view.Table)
	if err != nil {
		return r, view, err
	}
	oldest, newest := extent.Oldest, extent.Newest
	if newest.IsZero() && view.Pool.Name == definition.BuiltIn {
		return r, view, storage.ErrEmpty
	}
	outside := newest.Before(view.Range.From) || !oldest.Before(view.Range.To)
	view.Moved = !newest.IsZero() && outside && len(view.URL.Only("range", "from", "to").Query) == 0
	if view.Moved {
		r = withURL(r, urlOf(r).withRange(hourUpTo(newest)))
		view.requestSearch, err = parseRequestSearch(r, v.reader)
		if err != nil {
			return r, view, err
		}
	} else if !newest.IsZero() && (newest.Before(view.Range.From) || !newest.Before(view.Range.To)) {
		view.Newest = newest
	}
	err = view.read(r.Context(), v.reader)
	return r, view, err
}

// addFilter answers the filter form with the address of the filtered view.
func (v *viewer) addFilter(w http.ResponseWriter, r *http.Request) {
	search, err := parseRequestSearch(r, v.reader)
	if err != nil {
		v.fail(w, r, err)
		return
	}
	http.Redirect(w, r, withFormCondition(search.URL, search.Table, zoneOf(r)).String(), http.StatusSeeOther)
}

func withURL(r *http.Request, u pageURL) *http.Request {
	r = r.Clone(r.Context())
	r.URL.Path, r.URL.RawQuery = u.Path, u.Query.Encode()
	return r
}

func (view *requestsView) read(ctx context.Context, reader storage.Reader) error {
	view.TextLimit, view.TrendSteps = pageText, requestChartSteps
	found, err := reader.Rows(ctx, view.RowQuery)
	if err != nil {
		return err
	}
	view.rowGrid = newRowGrid(view.requestSearch, found.Rows)
	view.Trend = newRequestTrend(found.Trend, view.Range)
	if found.Rest != nil && (!found.More || !view.SortedByTime()) {
		view.Searched, view.Rest = &timeRange{Range: found.Searched}, view.URL.withRange(*found.Rest).String()
		view.SearchRows = found.SearchLimit
	}
	if view.PageNumber > 1 {
		view.Previous = view.pageLink(view.PageNumber - 1)
	}
	if found.More {
		view.Next = view.pageLink(view.PageNumber + 1)
	}
	return err
}

// Operators fill the filter form.
func (requestsView) Operators() []operatorWord { return operatorWords }

// NewestHour is the view over the hour up to Newest.
func (view requestsView) NewestHour() pageURL { return view.URL.withRange(hourUpTo(view.Newest)) }

// Unfiltered is the view with no filter.
func (view requestsView) Unfiltered() pageURL {
	return view.URL.keep(func(name string) bool { return !strings.HasPrefix(name, conditionPrefix) })
}

// First and Last number the page's rows.
func (view requestsView) First() int { return view.Offset + 1 }
func (view requestsView) Last() int  { return view.Offset + len(view.Rows) }
