package pages

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// pageText is the characters of a value that the list has; the request's own page has them all.
const pageText = 500

type requestsView struct {
	params.RowsQuestion
	rowGrid
	Catalog storage.Catalog
	// URL is the view's first page.
	URL    link.URL
	Picker rangePicker
	Chips  []filterChip
	// Trend is nil for a detail table.
	Trend *requestTrend
	// Moved is set when the default range had no row, and the hour up to the newest stands in.
	Moved bool
	// Newest is the start of the table's newest row, if that is outside the range.
	Newest         time.Time
	Previous, Next string
}

func (h Handler) requests(w http.ResponseWriter, r *http.Request) error {
	ctx, here := r.Context(), link.Of(r).At("/requests")
	catalog, err := h.Reader.Catalog(ctx)
	if err != nil {
		return err
	}
	question, err := params.Rows(here.Query, catalog)
	if err != nil {
		return err
	}
	if here.Query.Has("column") { // the filter form was sent
		http.Redirect(w, r, withFormCondition(link.Of(r).Without("page"), question.Table, zoneOf(r)).String(), http.StatusSeeOther)
		return nil
	}
	extent, err := h.Reader.Extent(ctx, question.Table)
	if err != nil {
		return err
	}

	view := requestsView{RowsQuestion: question, Catalog: catalog}
	shown := question.Range
	isDefaultRange := len(here.Only("range", "from", "to").Query) == 0
	switch {
	case extent.Newest.IsZero() && question.Pool.Name == definition.BuiltIn:
		return storage.ErrEmpty
	case extent.Newest.IsZero():
	case isDefaultRange && (extent.Newest.Before(shown.From) || !extent.Oldest.Before(shown.To)):
		view.Moved = true
		view.Range = hourUpTo(extent.Newest)
		view.Time = params.TimeRange{Range: view.Range}
		here = here.WithRange(view.Range)
	case extent.Newest.Before(shown.From) || !extent.Newest.Before(shown.To):
		view.Newest = extent.Newest
	}
	err = view.read(ctx, h.Reader, here)
	if err != nil {
		return err
	}
	// The links to the other sections take their range from the request's address.
	r = r.Clone(ctx)
	r.URL.RawQuery = here.Query.Encode()
	return show(w, r, http.StatusOK, "requests.html", view)
}

func (view *requestsView) read(ctx context.Context, reader storage.Reader, here link.URL) error {
	view.TextLimit = pageText
	view.TrendSteps = requestChartSteps
	found, err := reader.Rows(ctx, view.RowQuery)
	if err != nil {
		return err
	}
	view.URL = here.Without("page")
	view.Picker = newRangePicker(here, view.Time)
	view.Chips = filterChips(view.URL, view.Conditions)
	view.rowGrid = newRowGrid(view.URL, view.RowSearch, found.Rows)
	view.Trend = newRequestTrend(found.Trend, view.Range)
	if view.Page > 1 {
		view.Previous = view.URL.Page(view.Page-1, view.Range).String()
	}
	if found.More {
		view.Next = view.URL.Page(view.Page+1, view.Range).String()
	}
	return nil
}

// Operators fill the filter form.
func (requestsView) Operators() []operatorWord { return operatorWords }

// NewestHour is the view over the hour up to Newest.
func (view requestsView) NewestHour() link.URL { return view.URL.WithRange(hourUpTo(view.Newest)) }

// Unfiltered is the view with no filter.
func (view requestsView) Unfiltered() link.URL {
	return view.URL.Keep(func(name string) bool { return !strings.HasPrefix(name, params.FilterPrefix) })
}

// First is the number of the page's first row.
func (view requestsView) First() int { return view.Offset + 1 }

// Last is the number of the page's last row.
func (view requestsView) Last() int { return view.Offset + len(view.Rows) }
