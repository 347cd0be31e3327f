package pages

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

type operatorWord struct {
	Operator storage.Operator
	Word     string
}

// operatorWords are in the order of the filter form.
var operatorWords = []operatorWord{
	{Operator: storage.Equal, Word: "="}, {Operator: storage.Unequal, Word: "≠"},
	{Operator: storage.Contains, Word: "contains"}, {Operator: storage.Lacks, Word: "lacks"},
	{Operator: storage.AtLeast, Word: "≥"}, {Operator: storage.Greater, Word: ">"},
	{Operator: storage.AtMost, Word: "≤"}, {Operator: storage.Less, Word: "<"},
}

// filterBar is the data of the template "filters": the filters in force, and a form for one more.
type filterBar struct {
	// URL is the view without its faulty filters.
	URL   link.URL
	Table *storage.Table
	Chips []filterChip
	// Faults say what is wrong with the filters that were left out. The form starts with the first of those, Typed.
	Faults []string
	Typed  params.Filter
}

// filterChip shows a filter in force, and links the view without it.
type filterChip struct {
	Column, Operator string
	Value            format.Cell
	Remove           link.URL
}

// newFilterBar takes the filters that were read from the view's address.
func newFilterBar(view link.URL, table *storage.Table, filters params.FilterList) filterBar {
	view = view.Without("page")
	bar := filterBar{URL: link.URL{Path: view.Path, Query: filters.WithoutFaulty(view.Query)}, Table: table}
	var sound params.FilterList
	for _, filter := range filters {
		switch {
		case filter.Problem == nil:
			sound = append(sound, filter)
		case len(bar.Faults) == 0:
			bar.Typed = filter
			fallthrough
		default:
			bar.Faults = append(bar.Faults, filter.Problem.Error())
		}
	}
	bar.Faults = slices.Compact(bar.Faults)
	for i, filter := range sound {
		chip := wordFilter(filter)
		chip.Remove = link.URL{Path: view.Path, Query: sound.Without(view.Query, i)}
		bar.Chips = append(bar.Chips, chip)
	}
	return bar
}

// Operators fill the form.
func (filterBar) Operators() []operatorWord { return operatorWords }

// Unfiltered is the view with no filter.
func (b filterBar) Unfiltered() link.URL {
	return b.URL.Keep(func(name string) bool { return !params.IsFilter(name) })
}

// Suggestions is where a script finds the values that a column or attribute has among these requests.
func (b filterBar) Suggestions() link.URL { return b.URL.Keep(isSelecting).At("/api/v1/statistics") }

// wordFilter takes a filter that has no problem.
func wordFilter(f params.Filter) filterChip {
	word := slices.IndexFunc(operatorWords, func(w operatorWord) bool { return w.Operator == f.Operator })
	chip := filterChip{Column: f.Name, Operator: operatorWords[word].Word, Value: format.Cell{Text: f.Value}}
	isSearch := f.Operator == storage.Contains || f.Operator == storage.Lacks
	isClass := strings.HasSuffix(strings.ToLower(strings.TrimSpace(f.Value)), "xx")
	switch {
	case f.IsNull() && f.Operator == storage.Equal:
		return filterChip{Column: f.Name, Operator: "has no value"}
	case f.IsNull():
		return filterChip{Column: f.Name, Operator: "has a value"}
	case f.Condition != nil && !isSearch && !isClass:
		chip.Value = format.Value(f.Condition.Column, f.Condition.Values[0])
	}
	chip.Value.Text = cmp.Or(chip.Value.Text, `""`)
	return chip
}

// withFilter is the view with only the rows that have that value, in place of the column's other filters.
func withFilter(view link.URL, column string, value storage.Value) link.URL {
	return view.With(params.FilterPrefix+column, params.EqualTo(value))
}

// withGroup is withFilter for a group of some statistics. No filter finds the overflow, so that leads to all the requests.
func withGroup(view link.URL, column string, value storage.Value, coverage storage.Coverage) link.URL {
	if isOverflow(value, coverage) {
		return view
	}
	return withFilter(view, column, value)
}

func isOverflow(value storage.Value, coverage storage.Coverage) bool {
	return coverage.Overflowed && value == storage.TextValue(storage.Other)
}

// withFilterForm answers what the filter form sent with the plain address of the filtered view, and leaves all else to the page.
func (h Handler) withFilterForm(page func(http.ResponseWriter, *http.Request) error) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) error {
		here := link.Of(r)
		if !here.Query.Has("column") {
			return page(w, r)
		}
		catalog, err := h.Reader.Catalog(r.Context())
		if err != nil {
			return err
		}
		table, err := params.Table(here.Query, catalog)
		if err != nil {
			return err
		}
		name, operator, value := here.Query.Get("column"), here.Query.Get("operator"), strings.TrimSpace(here.Query.Get("value"))
		column := cmp.Or(table.Column(name), table.Column(strings.TrimSpace(name)))
		parameter := params.AttributePrefix + strings.TrimSpace(name)
		if column != nil {
			parameter = params.FilterPrefix + column.Name
		}
		if column != nil && (column.Type == definition.TypeTime || column.Type == definition.TypeTimestamp) {
			value = inUTC(value, zoneOf(r))
		}
		isText := column == nil || column.Storage == definition.Text
		redirect(w, r, here.Without("page", "column", "operator", "value").Add(parameter, formCondition(operator, value, isText)).String())
		return nil
	}
}

// formCondition lets a number's value bring its own operator, as in ">250".
func formCondition(operator, value string, isText bool) string {
	switch {
	case operator == "=" && value == "":
		return params.NoValue
	case operator == "!=" && value == "":
		return operator + params.NoValue
	case operator != "=", isText && (value == params.NoValue || strings.IndexAny(value, "=!~<>") == 0):
		return operator + value
	default:
		return value
	}
}
