package pages

import (
	"math"
	"net/http"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/health"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// selectionPage is what the pages about many requests share: the pool, range and filters that pick those.
type selectionPage struct {
	rangedPage
	Catalog   storage.Catalog
	Pool      *storage.Pool
	Selection storage.Selection
	Filters   filterBar
	// Moved is set when the default range had no request, and the hour up to the newest stands in.
	Moved bool
	// Newest is the start of the table's newest row, and zero if it has none.
	Newest time.Time
}

// selectionOf reads the pool, the table, the range and the filters. A faulty filter is left out, and told in Filters.
func (h Handler) selectionOf(r *http.Request, here link.URL) (page selectionPage, err error) {
	page.Catalog, err = h.Reader.Catalog(r.Context())
	if err != nil {
		return page, err
	}
	table, err := params.Table(here.Query, page.Catalog)
	if err != nil {
		return page, err
	}
	extent, err := h.Reader.Extent(r.Context(), table)
	if err != nil {
		return page, err
	}
	page.Newest = extent.Newest
	if len(here.Only("range", "from", "to").Query) == 0 && !extent.Newest.IsZero() {
		usual, _ := params.Range(nil) // the default cannot be wrong
		page.Moved = extent.Newest.Before(usual.From) || !extent.Oldest.Before(usual.To)
	}
	if page.Moved {
		here = here.WithRange(hourUpTo(extent.Newest))
	}
	filters := params.ReadFilters(here.Query, table)
	page.Filters = newFilterBar(here, table, filters)
	here.Query = filters.WithoutFaulty(here.Query)
	question, err := params.Rows(here.Keep(isSelecting).Query, page.Catalog)
	page.Pool, page.Selection = question.Pool, question.Selection
	page.rangedPage = rangedPage{Range: newRangePicker(here, question.Time), URL: here}
	return page, err
}

// isSelecting is true of the parameters that pick requests.
func isSelecting(name string) bool {
	return params.IsFilter(name) || name == "pool" || name == "table" || name == "range" || name == "from" || name == "to"
}

// show answers with the page. The links to other sections take their range from the page's own address.
func (p selectionPage) show(w http.ResponseWriter, r *http.Request, page string, view any) error {
	r = r.Clone(r.Context())
	r.URL.Path, r.URL.RawQuery = p.URL.Path, p.URL.Query.Encode()
	if len(p.Filters.Faults) > 0 {
		return show(w, r, http.StatusBadRequest, page, view)
	}
	return show(w, r, http.StatusOK, page, view)
}

// Scoped is another page about the same requests.
func (p selectionPage) Scoped(path string) link.URL { return p.URL.Keep(isSelecting).At(path) }

// ServiceLink keeps the environment, which is the one filter that a service's page offers.
func (p selectionPage) ServiceLink(name string) link.URL {
	return p.URL.Only("range", "from", "to", environmentFilter).At(servicePath(name))
}

// NewestHour is the view over the hour up to the newest row, or has no path if that row is in the range.
func (p selectionPage) NewestHour() link.URL {
	if p.Newest.IsZero() || !p.Newest.Before(p.Range.From) && p.Newest.Before(p.Range.To) {
		return link.URL{}
	}
	return p.URL.Without("page").WithRange(hourUpTo(p.Newest))
}

const (
	serviceFilter     = params.FilterPrefix + definition.ColumnServiceName
	environmentFilter = params.FilterPrefix + definition.ColumnEnvironment
	failedFilter      = params.FilterPrefix + definition.ColumnFailed
	durationFilter    = params.FilterPrefix + definition.ColumnDurationMs
)

// narrowed keeps the requests that have a value in a column.
func narrowed(selection storage.Selection, column string, value storage.Value) storage.Selection {
	condition := storage.Condition{Column: selection.Table.Column(column), Operator: storage.Equal}
	if !value.IsNull() {
		condition.Values = []storage.Value{value}
	}
	selection.Conditions = append(storage.Conditions{condition}, selection.Conditions...)
	return selection
}

const (
	chartSteps = 90
	sparkSteps = 40
)

// durationsBy asks for the durations of some requests, by the values of a column unless that is "".
func durationsBy(selection storage.Selection, column string, groups, steps int) storage.StatisticsQuery {
	return storage.StatisticsQuery{
		Selection: selection, Measure: selection.Table.Column(definition.ColumnDurationMs), MaxSteps: steps,
		By: selection.Table.Column(column), Order: storage.ByWeighted, MaxGroups: groups, MaxSeries: groups,
	}
}

// figures are the totals of some requests' durations as pages show them, each with the address of its requests.
type figures struct {
	storage.Totals
	// List is the address that lists the requests.
	List link.URL
	// Over is the time in which they were counted.
	Over time.Duration
}

// Requests is their weighted number.
func (f figures) Requests() string { return format.Weighted(f.Weighted) }

// Rate is the requests per minute.
func (f figures) Rate() string { return format.Number(f.Weighted/f.Over.Minutes()) + "/min" }

// FailedShare is weighted.
func (f figures) FailedShare() string { return format.Share(health.FailedShare(f.Totals)) }

// Percentile takes a percentage, such as 95.
func (f figures) Percentile(percent float64) string { return format.Latency(f.Quantile(percent / 100)) }

// Failures lists the failed requests.
func (f figures) Failures() link.URL { return f.List.With(failedFilter, "true") }

// Explain asks why they are slow, or why they failed.
func (f figures) Explain(selected string) link.URL {
	list := f.List.Keep(isSelecting)
	if selected == "failed" {
		list = list.Without(failedFilter) // or none would be left to compare with
	}
	return list.At("/explain").With("select", selected)
}

// Sampled reports whether the weighted number differs from the stored one.
func (f figures) Sampled() bool { return isSampled(f.Totals) }

func isSampled(t storage.Totals) bool { return math.Abs(t.Weighted-float64(t.Count)) >= 0.5 }

func valuesOf[T any](series []T, value func(T) float64) []float64 {
	values := make([]float64, len(series))
	for i, step := range series {
		values[i] = value(step)
	}
	return values
}
