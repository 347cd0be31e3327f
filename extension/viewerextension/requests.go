package viewerextension

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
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
	Rest, Previous, Next string
}

func (v *viewer) requestsPage(w http.ResponseWriter, r *http.Request) {
	if r.URL.Query().Has("column") {
		v.addFilter(w, r)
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
		if newest.IsZero() && view.Pool.Name == definition.BuiltIn {
			return store.ErrEmpty
		}
		outside := newest.Before(view.Range.From) || !oldest.Before(view.Range.To)
		if view.Moved = !newest.IsZero() && outside && len(view.URL.Only("range", "from", "to").Query) == 0; view.Moved {
			r = withURL(r, urlOf(r).withRange(hourUpTo(newest)))
			if view.requestSearch, err = parseRequestSearch(r, tx); err != nil {
				return err
			}
		} else if !newest.IsZero() && (newest.Before(view.Range.From) || !newest.Before(view.Range.To)) {
			view.Newest = newest
		}
		return view.read(r.Context(), tx)
	})
	if err != nil {
		v.fail(w, r, err)
		return
	}
	v.render(w, r, "requests.html", view)
}

// addFilter answers the filter form with the address of the filtered view.
func (v *viewer) addFilter(w http.ResponseWriter, r *http.Request) {
	var search requestSearch
	err := v.reader.Read(r.Context(), func(tx *store.Tx) (err error) {
		search, err = parseRequestSearch(r, tx)
		return err
	})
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
		view.Searched, view.Rest = &timeRange{Range: found.searched}, view.URL.withRange(*found.rest).String()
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

// NewestHour is the view over the hour up to Newest.
func (view requestsView) NewestHour() pageURL { return view.URL.withRange(hourUpTo(view.Newest)) }

// Unfiltered is the view with no filter.
func (view requestsView) Unfiltered() pageURL {
	return view.URL.keep(func(name string) bool { return !strings.HasPrefix(name, conditionPrefix) })
}

// First and Last number the page's rows.
func (view requestsView) First() int { return view.Page.Offset + 1 }
func (view requestsView) Last() int  { return view.Page.Offset + len(view.Rows) }
