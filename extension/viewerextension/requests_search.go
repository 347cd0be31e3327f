package viewerextension

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
	"github.com/spanfold/spanfold/internal/store/query"
)

const (
	// searchRows is how many rows one view looks through, unless it has scan=all.
	searchRows = 20_000
	pageRows   = 100
	maxLimit   = 1000
	// maxText is what a spreadsheet's cell holds, less room for an ellipsis and an apostrophe.
	maxText = 32_765
)

// requestSearch is a view of rows, as the page, the CSV file and the API read it from their query.
type requestSearch struct {
	query.RowSearch
	Page query.RowPage

	Catalog query.Catalog
	Pool    *query.Pool
	Time    timeRange
	Chips   []conditionChip
	// URL is the view's first page.
	URL        pageURL
	PageNumber int
	ScanAll    bool
}

func parseRequestSearch(r *http.Request, tx *store.Tx) (s requestSearch, err error) {
	s.URL = urlOf(r).Without("page")
	values := r.URL.Query()
	if s.Time, err = parseRange(r); err != nil {
		return s, err
	}
	s.Range, s.ScanAll = s.Time.Range, values.Get("scan") == "all"
	if !s.ScanAll && values.Get("scan") != "" {
		return s, badRequest("scan must be all or be left out, not %q.", values.Get("scan"))
	}
	if s.Catalog, err = query.ReadCatalog(r.Context(), tx); err != nil {
		return s, err
	}
	if s.Pool, err = poolOf(r, s.Catalog); err != nil {
		return s, err
	}
	tables := s.Pool.Tables()
	name := cmp.Or(values.Get("table"), s.Pool.Base.Name)
	i := slices.IndexFunc(tables, func(t *query.Table) bool { return t.Name == name })
	if i < 0 {
		return s, notFound("The pool %s has no table %q.", s.Pool.Name, name)
	}
	s.Table = tables[i]
	if s.Conditions, s.Chips, err = parseConditions(s.URL, s.Table); err != nil {
		return s, err
	}
	sort := cmp.Or(values.Get("sort"), "-"+definition.ColumnStartTime)
	if s.Page.Sort = s.Table.Column(sort); s.Page.Sort == nil {
		sort, s.Page.Descending = strings.CutPrefix(sort, "-")
		if s.Page.Sort = s.Table.Column(sort); s.Page.Sort == nil {
			return s, badRequest("The table %s has no column %q to sort by.", s.Table.Name, sort)
		}
	}
	if s.Page.Limit, err = countParameter(r, "limit", pageRows, maxLimit); err != nil {
		return s, err
	}
	s.PageNumber, err = countParameter(r, "page", 1, 1_000_000)
	s.Page.Offset, s.Page.TextLimit = (s.PageNumber-1)*s.Page.Limit, maxText
	return s, err
}

func poolOf(r *http.Request, catalog query.Catalog) (*query.Pool, error) {
	name := cmp.Or(r.URL.Query().Get("pool"), definition.BuiltIn)
	if pool := catalog.Pool(name); pool != nil {
		return pool, nil
	}
	return nil, notFound("There is no pool %q in this database.", name)
}

func countParameter(r *http.Request, name string, fallback, most int) (int, error) {
	text := cmp.Or(r.URL.Query().Get(name), strconv.Itoa(fallback))
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > most {
		return 0, badRequest("%s must be a number from 1 to %d, not %q.", name, most, text)
	}
	return n, nil
}

func (s requestSearch) byTime() bool { return s.Page.Sort.Name == definition.ColumnStartTime }

func (s requestSearch) oldestFirst() bool { return s.byTime() && !s.Page.Descending }

// indexed reports whether the index on the time finds a page with no search.
func (s requestSearch) indexed() bool { return s.byTime() && len(s.Conditions) == 0 }

// window returns the part of the range that one view looks through.
func (s requestSearch) window(ctx context.Context, tx *store.Tx) (query.Range, error) {
	if s.ScanAll {
		return s.Range, nil
	}
	return s.Window(ctx, tx, searchRows, s.oldestFirst())
}

// foundRows is one page of a search.
type foundRows struct {
	rows [][]any
	more bool
	// searched is the range that the rows are from, and rest what is left of the search's, if anything.
	searched query.Range
	rest     *query.Range
}

func (s requestSearch) find(ctx context.Context, tx *store.Tx, window query.Range) (found foundRows, err error) {
	search, page := s.RowSearch, s.Page
	switch {
	case s.indexed():
	case window.From.After(s.Range.From):
		search.Range, found.rest = window, &query.Range{From: s.Range.From, To: window.From}
	case window.To.Before(s.Range.To):
		search.Range, found.rest = window, &query.Range{From: window.To, To: s.Range.To}
	}
	found.searched = search.Range
	page.Limit++
	err = search.Each(ctx, tx, page, func(row []any) error {
		if found.more = len(found.rows) == s.Page.Limit; !found.more {
			found.rows = append(found.rows, row)
		}
		return nil
	})
	return found, err
}

// pageLink fixes the range, so that new requests do not push rows from one page to the next.
func (s requestSearch) pageLink(number int) string {
	link := s.URL.withRange(s.Time.Range)
	if number > 1 {
		link = link.With("page", strconv.Itoa(number))
	}
	return link.String()
}
