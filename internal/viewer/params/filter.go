package params

import (
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

const (
	// FilterPrefix starts the name of a parameter that filters by a column, as in f.duration_ms=>250.
	FilterPrefix = "f."
	// AttributePrefix starts the name of one that filters by an attribute, as in a.labels.tenant=acme.
	AttributePrefix = "a."
	// NoValue stands for NULL, alone or after "!=". A filter for that very text is "=null".
	NoValue = "null"

	maxFilters  = 32
	maxKeyBytes = 1024
)

// operators has each operator before those that it starts with.
var operators = []storage.Operator{
	storage.Equal, storage.Unequal, storage.Contains, storage.Lacks, storage.AtLeast, storage.Greater, storage.AtMost, storage.Less,
}

// Filter is one parameter f.<column> or a.<key>. Exactly one of Condition, Attribute and Problem is set.
type Filter struct {
	// Parameter and Text are as in the address.
	Parameter, Text string
	// Name is the column's or the key. Operator and Value are the parts of Text, to show it as it was typed.
	Name     string
	Operator storage.Operator
	Value    string

	Condition *storage.Condition
	Attribute *storage.AttributeCondition
	// Problem says what is wrong with the filter.
	Problem error
}

// FilterList has filters by the name of their parameter, and those of one parameter in the order of the address.
type FilterList []Filter

// IsFilter reports whether a parameter is a filter.
func IsFilter(parameter string) bool {
	return strings.HasPrefix(parameter, FilterPrefix) || strings.HasPrefix(parameter, AttributePrefix)
}

// ReadFilters reads each filter on its own. A question with a faulty filter is refused; a page that
// would rather show the fault in its place asks with [FilterList.WithoutFaulty].
func ReadFilters(values url.Values, table *storage.Table) (filters FilterList) {
	attributes := 0
	for _, parameter := range slices.Sorted(maps.Keys(values)) {
		if !IsFilter(parameter) {
			continue
		}
		for _, text := range values[parameter] {
			f := Filter{Parameter: parameter, Text: text, Name: parameter[len(FilterPrefix):]}
			f.Operator, f.Value = cutOperator(text)
			switch {
			case len(filters) >= maxFilters:
				f.Problem = problem.BadRequest("A view has at most %d filters.", maxFilters)
			case !storage.IsStorable(text):
				f.Problem = problem.BadRequest("The filter on %q is not text in UTF-8.", f.Name)
			case strings.HasPrefix(parameter, FilterPrefix):
				f.Condition, f.Problem = f.onColumn(table)
			case attributes == storage.MaxAttributeConditions:
				f.Problem = problem.BadRequest("A view has at most %d filters on attributes.", storage.MaxAttributeConditions)
			default:
				attributes++
				f.Attribute, f.Problem = f.onAttribute()
			}
			filters = append(filters, f)
		}
	}
	return filters
}

// apply narrows a selection, or returns the problem of the first faulty filter.
func (l FilterList) apply(selection *storage.Selection) error {
	for _, f := range l {
		switch {
		case f.Problem != nil:
			return f.Problem
		case f.Condition != nil:
			selection.Conditions = append(selection.Conditions, *f.Condition)
		default:
			selection.Attributes = append(selection.Attributes, *f.Attribute)
		}
	}
	return nil
}

// WithoutFaulty returns a copy of the values that the list was read from, without the filters that have a problem.
func (l FilterList) WithoutFaulty(values url.Values) url.Values {
	return slices.DeleteFunc(slices.Clone(l), func(f Filter) bool { return f.Problem != nil }).replaceIn(values)
}

// Without returns a copy of the values that the list was read from, without the filter at that index.
func (l FilterList) Without(values url.Values, index int) url.Values {
	return slices.Delete(slices.Clone(l), index, index+1).replaceIn(values)
}

func (l FilterList) replaceIn(values url.Values) url.Values {
	replaced := url.Values{}
	maps.Copy(replaced, values)
	maps.DeleteFunc(replaced, func(parameter string, _ []string) bool { return IsFilter(parameter) })
	for _, f := range l {
		replaced.Add(f.Parameter, f.Text)
	}
	return replaced
}

// IsNull reports whether the filter asks for no value, or with Unequal for any.
func (f Filter) IsNull() bool {
	return !f.isLiteral() && strings.TrimSpace(f.Value) == NoValue && f.isEquality()
}

// isLiteral tells a filter with the operator = written out, whose text is taken just as it is.
func (f Filter) isLiteral() bool { return strings.HasPrefix(f.Text, string(storage.Equal)) }

func (f Filter) isEquality() bool {
	return f.Operator == storage.Equal || f.Operator == storage.Unequal
}

func (f Filter) isSearch() bool { return f.Operator == storage.Contains || f.Operator == storage.Lacks }

// meant returns the value without the spaces that typing and pasting leave around it.
func (f Filter) meant() string {
	trimmed := strings.TrimSpace(f.Value)
	if f.isLiteral() || trimmed == "" {
		return f.Value
	}
	return trimmed
}

func (f Filter) onColumn(table *storage.Table) (*storage.Condition, error) {
	column := table.Column(f.Name)
	if column == nil {
		return nil, problem.BadRequest("The table %s has no column %q to filter by.", table.Name, f.Name)
	}
	c := &storage.Condition{Column: column, Operator: f.Operator}
	if f.IsNull() {
		return c, nil
	}
	if f.isSearch() {
		c.Values = []storage.Value{storage.TextValue(f.meant())}
		return c, nil
	}
	values, expected := storedValues(column, f.meant())
	class := strings.TrimSpace(f.Value)
	switch {
	case column.Storage == definition.Text && f.meant() != f.Value:
		values = append(values, storage.TextValue(f.Value)) // the spaces may be stored too
	case len(values) == 0 && column.Type == definition.TypeInteger && statusClass.MatchString(class):
		values = statusesOf(class, f.Operator)
	case len(values) == 0:
		return nil, problem.BadRequest("The filter on %s needs %s, not %q.", column.Name, expected, f.Value)
	}
	c.Values = values
	if !f.isEquality() {
		c.Values = values[:1]
	}
	return c, nil
}

func (f Filter) onAttribute() (*storage.AttributeCondition, error) {
	err := checkKey(f.Name)
	if err != nil {
		return nil, err
	}
	c := &storage.AttributeCondition{Key: f.Name, Operator: f.Operator, Value: f.meant()}
	switch {
	case f.IsNull():
		c.Value, c.Null = "", true
	case f.isLiteral() || f.isSearch():
	case !strings.HasSuffix(f.Name, "status_code") || !statusClass.MatchString(c.Value):
		c.Value = withoutGrouping(c.Value)
	case !f.isEquality():
		c.Value = statusesOf(c.Value, f.Operator)[0].String()
	case f.Operator == storage.Equal && c.Value[0] == '5':
		c.Operator, c.Value = storage.AtLeast, "500"
	default:
		// A lower and an upper bound might each be met by another span of the request.
		return nil, problem.BadRequest("An attribute cannot be compared with a class of statuses other than 5xx. Use f.http_status=%s.", f.Text)
	}
	return c, nil
}

func checkKey(key string) error {
	if key == "" || len(key) > maxKeyBytes || !storage.IsStorable(key) {
		return problem.BadRequest("An attribute needs a key after \"a.\", in UTF-8 and of at most %d bytes.", maxKeyBytes)
	}
	return nil
}

// cutOperator splits a filter into its operator and its value. With no operator it asks for equality.
func cutOperator(text string) (storage.Operator, string) {
	for _, operator := range operators {
		if value, found := strings.CutPrefix(text, string(operator)); found {
			return operator, value
		}
	}
	return storage.Equal, text
}

// EqualTo returns the text of the filter that finds just a stored value. What a person typed should be trimmed first.
func EqualTo(value storage.Value) string {
	text := value.String()
	switch {
	case value.IsNull():
		return NoValue
	case text == NoValue, strings.IndexAny(text, "=!~<>") == 0, text != strings.TrimSpace(text), groupedNumber.MatchString(text), statusClass.MatchString(text):
		return string(storage.Equal) + text
	}
	return text
}
