package pages

import (
	"cmp"
	"slices"
	"time"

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

// filterChip shows a filter in force, and links the view without it.
type filterChip struct {
	Column, Operator string
	Value            format.Cell
	Remove           link.URL
}

// filterChips takes the conditions that [params.Filters] read from the view's address.
func filterChips(view link.URL, conditions storage.Conditions) []filterChip {
	var chips []filterChip
	earlier := map[string]int{} // how many filters of each parameter came before
	for _, condition := range conditions {
		key := params.FilterPrefix + condition.Column.Name
		chip := wordCondition(condition)
		chip.Remove = view.Without(key)
		others := slices.Delete(slices.Clone(view.Query[key]), earlier[key], earlier[key]+1)
		if len(others) > 0 {
			chip.Remove.Query[key] = others
		}
		earlier[key]++
		chips = append(chips, chip)
	}
	return chips
}

func wordCondition(c storage.Condition) filterChip {
	word := slices.IndexFunc(operatorWords, func(w operatorWord) bool { return w.Operator == c.Operator })
	chip := filterChip{Column: c.Column.Name, Operator: operatorWords[word].Word}
	switch {
	case len(c.Values) == 0 && c.Operator == storage.Equal:
		chip.Operator = "has no value"
	case len(c.Values) == 0:
		chip.Operator = "has a value"
	case c.Operator == storage.Contains || c.Operator == storage.Lacks:
		chip.Value.Text = c.Values[0].Text()
	default:
		chip.Value = format.Value(c.Column, c.Values[0])
		chip.Value.Text = cmp.Or(chip.Value.Text, `""`)
	}
	return chip
}

// withFilter is the view with only the rows that have that value, in place of the column's other filters.
func withFilter(view link.URL, column string, value storage.Value) link.URL {
	return view.With(params.FilterPrefix+column, params.EqualTo(value))
}

// withFormCondition turns the fields of the filter form into an f.<column> parameter.
func withFormCondition(view link.URL, table *storage.Table, zone *time.Location) link.URL {
	name, operator, value := view.Query.Get("column"), view.Query.Get("operator"), view.Query.Get("value")
	if column := table.Column(name); column != nil && (column.Type == definition.TypeTime || column.Type == definition.TypeTimestamp) {
		value = inUTC(value, zone)
	}
	view = view.Without("column", "operator", "value")
	key, text := params.FilterPrefix+name, formCondition(operator, value)
	if !slices.Contains(view.Query[key], text) {
		view.Query[key] = append(slices.Clone(view.Query[key]), text)
	}
	return view
}

func formCondition(operator, value string) string {
	switch {
	case operator == "=" && value == "":
		return params.NoValue
	case operator == "!=" && value == "":
		return operator + params.NoValue
	case operator == "=":
		return params.EqualTo(storage.TextValue(value))
	default:
		return operator + value
	}
}
