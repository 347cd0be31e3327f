package params

import (
	"encoding/binary"
	"maps"
	"math"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model/eventformat"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/format"
	"github.com/spanfold/spanfold/internal/viewer/problem"
)

const (
	// FilterPrefix starts the name of a parameter that filters by a column, as in f.duration_ms=>250.
	FilterPrefix = "f."
	// NoValue stands for NULL, alone or after "!=". A filter for that very text is "=null".
	NoValue = "null"

	maxFilters = 32
)

// operators has each operator before those that it starts with.
var operators = []storage.Operator{
	storage.Equal, storage.Unequal, storage.Contains, storage.Lacks, storage.AtLeast, storage.Greater, storage.AtMost, storage.Less,
}

// Filters reads each f.<column>=<operator and value>. The conditions come by the name of their
// column, and those of one column in the order of its parameters.
func Filters(values url.Values, table *storage.Table) (storage.Conditions, error) {
	var conditions storage.Conditions
	for _, key := range slices.Sorted(maps.Keys(values)) {
		name, isFilter := strings.CutPrefix(key, FilterPrefix)
		if !isFilter {
			continue
		}
		column := table.Column(name)
		if column == nil {
			return nil, problem.BadRequest("The table %s has no column %q to filter by.", table.Name, name)
		}
		for _, text := range values[key] {
			if len(conditions) == maxFilters {
				return nil, problem.BadRequest("A view has at most %d filters.", maxFilters)
			}
			condition, err := parseFilter(column, text)
			if err != nil {
				return nil, err
			}
			conditions = append(conditions, condition)
		}
	}
	return conditions, nil
}

func parseFilter(column *storage.Column, text string) (storage.Condition, error) {
	operator, value := cutOperator(text)
	c := storage.Condition{Column: column, Operator: operator}
	switch {
	case !storage.IsStorable(text):
		return c, problem.BadRequest("The filter on %s is not text in UTF-8.", column.Name)
	case text == NoValue || text == string(storage.Unequal)+NoValue:
		return c, nil
	case operator == storage.Contains || operator == storage.Lacks:
		c.Values = []storage.Value{storage.TextValue(value)}
		return c, nil
	}
	values, expected := storedValues(column, value)
	if len(values) == 0 {
		return c, problem.BadRequest("The filter on %s needs %s, not %q.", column.Name, expected, value)
	}
	c.Values = values
	if operator != storage.Equal && operator != storage.Unequal {
		c.Values = values[:1]
	}
	return c, nil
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

// storedValues returns the stored values that a text may stand for, whether the user wrote it as it is
// stored or as it is shown. expected says what the column takes, for the error if there is none.
func storedValues(column *storage.Column, text string) (values []storage.Value, expected string) {
	raws := eventformat.Values(column.Format, text)
	if column.Storage == definition.Text {
		for _, raw := range append(raws, text) {
			values = append(values, storage.TextValue(raw))
		}
		return values, ""
	}
	if len(raws) == 0 {
		raws = []string{text}
	}
	for _, raw := range raws {
		var more []storage.Value
		more, expected = parseStored(column, strings.TrimSpace(raw))
		values = append(values, more...)
	}
	return values, expected
}

func parseStored(column *storage.Column, text string) (values []storage.Value, expected string) {
	switch column.Type {
	case definition.TypeBoolean:
		if yes, known := map[string]bool{"yes": true, "true": true, "1": true, "no": false, "false": false, "0": false}[strings.ToLower(text)]; known {
			values = []storage.Value{storage.BoolValue(yes)}
		}
		return values, "yes or no"
	case definition.TypeTime:
		if t, err := Time(text, time.UTC); err == nil {
			values = []storage.Value{storage.TimeValue(t)}
		}
		return values, "a time such as 2026-03-01T12:00:00Z"
	case definition.TypeTimestamp:
		if t, err := Time(text, time.UTC); err == nil {
			return []storage.Value{storage.IntValue(t.UnixMicro())}, ""
		}
	case definition.TypeDuration:
		if d, err := time.ParseDuration(strings.ReplaceAll(text, " ", "")); err == nil {
			return []storage.Value{storage.FloatValue(float64(d) / float64(column.Unit))}, ""
		}
		return parseNumber(column, text), "a duration such as 250ms or 1.5s"
	default:
	}
	if address, err := netip.ParseAddr(text); err == nil && address.Is4() && strings.EqualFold(format.OfColumn(column), eventformat.IP) {
		number := binary.BigEndian.Uint32(address.AsSlice())
		return []storage.Value{storage.IntValue(int64(number)), storage.IntValue(int64(int32(number)))}, "" // some senders store an address signed, and some unsigned
	}
	return parseNumber(column, text), "a number"
}

func parseNumber(column *storage.Column, text string) []storage.Value {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil && column.Storage == definition.Integer {
		return []storage.Value{storage.IntValue(n)}
	}
	if x, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(x) && !math.IsInf(x, 0) {
		return []storage.Value{storage.FloatValue(x)}
	}
	return nil
}

// EqualTo returns the text of the filter that finds a stored value.
func EqualTo(value storage.Value) string {
	text := value.String()
	switch {
	case value.IsNull():
		return NoValue
	case text == NoValue || strings.IndexAny(text, "=!~<>") == 0:
		return string(storage.Equal) + text
	}
	return text
}
