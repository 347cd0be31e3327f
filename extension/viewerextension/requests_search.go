package viewerextension

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

const (
	pageRows = 100
	maxLimit = 1000
	// maxText is what a spreadsheet's cell holds, less room for an ellipsis and an apostrophe.
	maxText = 32_765
)

// requestSearch is a view of rows, as the page, the CSV file and the API read it from their query.
type requestSearch struct {
	storage.RowQuery

	Catalog storage.Catalog
	Pool    *storage.Pool
	Time    timeRange
	Chips   []conditionChip
	// URL is the view's first page.
	URL        pageURL
	PageNumber int
}

func parseRequestSearch(r *http.Request, reader storage.Reader) (s requestSearch, err error) {
	s.URL = urlOf(r).Without("page")
	values := r.URL.Query()
	if s.Time, err = parseRange(r); err != nil {
		return s, err
	}
	s.Range, s.Exhaustive = s.Time.Range, values.Get("scan") == "all"
	if !s.Exhaustive && values.Get("scan") != "" {
		return s, badRequest("scan must be all or be left out, not %q.", values.Get("scan"))
	}
	if s.Catalog, err = reader.Catalog(r.Context()); err != nil {
		return s, err
	}
	if s.Pool, err = poolOf(r, s.Catalog); err != nil {
		return s, err
	}
	tables := s.Pool.Tables()
	name := cmp.Or(values.Get("table"), s.Pool.Base.Name)
	i := slices.IndexFunc(tables, func(t *storage.Table) bool { return t.Name == name })
	if i < 0 {
		return s, notFound("The pool %s has no table %q.", s.Pool.Name, name)
	}
	s.Table = tables[i]
	if s.Conditions, s.Chips, err = parseConditions(s.URL, s.Table); err != nil {
		return s, err
	}
	sort := cmp.Or(values.Get("sort"), "-"+definition.ColumnStartTime)
	if s.Sort = s.Table.Column(sort); s.Sort == nil {
		sort, s.Descending = strings.CutPrefix(sort, "-")
		if s.Sort = s.Table.Column(sort); s.Sort == nil {
			return s, badRequest("The table %s has no column %q to sort by.", s.Table.Name, sort)
		}
	}
	if s.Limit, err = countParameter(r, "limit", pageRows, maxLimit); err != nil {
		return s, err
	}
	s.PageNumber, err = countParameter(r, "page", 1, 1_000_000)
	s.Offset, s.TextLimit = (s.PageNumber-1)*s.Limit, maxText
	return s, err
}

func poolOf(r *http.Request, catalog storage.Catalog) (*storage.Pool, error) {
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

// pageLink fixes the range, so that new requests do not push rows from one page to the next.
func (s requestSearch) pageLink(number int) string {
	link := s.URL.withRange(s.Time.Range)
	if number > 1 {
		link = link.With("page", strconv.Itoa(number))
	}
	return link.String()
}
