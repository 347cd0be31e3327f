package pages

import (
	"context"
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/chart"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// pageText is the characters of a value that the list has; the request's own page has them all.
const pageText = 500

type requestsView struct {
	selectionPage
	rowGrid
	// First and Last number the page's rows.
	First, Last    int
	Previous, Next string
	// Total and Charts are unset for a detail table.
	Total  figures
	Charts []chart.Chart
	// Uncounted is set if those would have taken too long.
	Uncounted bool
	// AwaitsRebuild is set for a pool that has no row although requests are stored.
	AwaitsRebuild bool
	Coverage      storage.Coverage
}

func (h Handler) requests(w http.ResponseWriter, r *http.Request) error {
	ctx := r.Context()
	page, err := h.selectionOf(r, link.Of(r).At("/requests"))
	if err != nil {
		return err
	}
	question, err := params.Rows(page.URL.Query, page.Catalog)
	if err != nil {
		return err
	}
	view := requestsView{selectionPage: page}
	view.URL = page.URL.Without("page")
	if page.Newest.IsZero() {
		stored, err := h.Reader.Extent(ctx, page.Catalog.Pool(definition.BuiltIn).Base)
		if err != nil {
			return err
		}
		if stored.Newest.IsZero() && page.Pool.Name == definition.BuiltIn && len(page.Filters.Faults) == 0 {
			return storage.ErrEmpty
		}
		view.AwaitsRebuild = !stored.Newest.IsZero()
	}
	question.TextLimit = pageText
	found, err := h.Reader.Rows(ctx, question.RowQuery)
	if err != nil {
		return err
	}
	view.rowGrid = newRowGrid(view.URL, question.RowSearch, found.Rows)
	view.First, view.Last = question.Offset+1, question.Offset+len(found.Rows)
	if question.Page > 1 {
		view.Previous = view.URL.Page(question.Page-1, question.Range).String()
	}
	if found.More {
		view.Next = view.URL.Page(question.Page+1, question.Range).String()
	}
	if !question.Table.Detail {
		err = view.readCharts(ctx, h.Reader)
		if err != nil {
			return err
		}
	}
	return page.show(w, r, "requests.html", view)
}

// readCharts gives up early: the newest rows are often quick to find where counting all of them is not.
func (v *requestsView) readCharts(ctx context.Context, reader storage.Reader) error {
	deadline, _ := ctx.Deadline() // every page has one
	short, cancel := context.WithTimeout(ctx, time.Until(deadline)/3)
	defer cancel()
	found, err := reader.Statistics(short, durationsBy(v.Selection, "", 0, chartSteps))
	if err != nil && short.Err() != nil && ctx.Err() == nil {
		v.Uncounted = true
		return nil
	}
	if err != nil {
		return err
	}
	v.Total = figures{Totals: found.Total, List: v.URL, Over: found.Counted.Length()}
	v.Charts, v.Coverage = trendCharts(found, v.URL, nil), found.Coverage
	return nil
}
