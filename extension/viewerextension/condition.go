package viewerextension

import (
	"encoding/binary"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model/eventformat"
	"github.com/spanfold/spanfold/internal/storage"
)

const (
	conditionPrefix = "f."
	maxConditions   = 32
	// noValue stands for NULL, alone or after "!=". The text itself is "=null".
	noValue = "null"
)

type operatorWord struct {
	Operator storage.Operator
	Word     string
}

// operatorWords has each operator before those that it starts with.
var operatorWords = []operatorWord{
	{storage.Equal, "="}, {storage.Unequal, "≠"}, {storage.Contains, "contains"}, {storage.Lacks, "lacks"},
	{storage.AtLeast, "≥"}, {storage.Greater, ">"}, {storage.AtMost, "≤"}, {storage.Less, "<"},
}

// conditionChip shows a filter in force, and links the view without it.
type conditionChip struct {
	Column, Operator string
	Value            cell
	Remove           pageURL
}

// parseConditions reads each f.<column>=<operator and value> of a view.
func parseConditions(view pageURL, table *storage.Table) (conditions storage.Conditions, chips []conditionChip, err error) {
	for _, key := range slices.Sorted(maps.Keys(view.Query)) {
		name, isCondition := strings.CutPrefix(key, conditionPrefix)
		if !isCondition {
			continue
		}
		column := table.Column(name)
		if column == nil {
			return nil, nil, badRequest("The table %s has no column %q to filter by.", table.Name, name)
		}
		for i, text := range view.Query[key] {
			if len(conditions) == maxConditions {
				return nil, nil, badRequest("A view has at most %d filters.", maxConditions)
			}
			condition, chip, err := parseCondition(column, text)
			if err != nil {
				return nil, nil, err
			}
			chip.Remove = view.Without(key)
			if others := slices.Delete(slices.Clone(view.Query[key]), i, i+1); len(others) > 0 {
				chip.Remove.Query[key] = others
			}
			conditions, chips = append(conditions, condition), append(chips, chip)
		}
	}
	return conditions, chips, nil
}

func parseCondition(column *storage.Column, text string) (storage.Condition, conditionChip, error) {
	c := storage.Condition{Column: column, Operator: storage.Equal}
	chip, value := conditionChip{Column: column.Name, Operator: "="}, text
	for _, known := range operatorWords {
		if rest, ok := strings.CutPrefix(text, string(known.Operator)); ok {
			c.Operator, chip.Operator, value = known.Operator, known.Word, rest
			break
		}
	}
	switch {
	case !storage.IsStorable(text):
		return c, chip, badRequest("The filter on %s is not text in UTF-8.", column.Name)
	case text == noValue:
		chip.Operator = "has no value"
	case text == "!="+noValue:
		chip.Operator = "has a value"
	case c.Operator == storage.Contains || c.Operator == storage.Lacks:
		c.Values, chip.Value.Text = []storage.Value{storage.TextValue(value)}, value
	default:
		var expected string
		if c.Values, expected = storedValues(column, value); len(c.Values) == 0 {
			return c, chip, badRequest("The filter on %s needs %s, not %q.", column.Name, expected, value)
		}
		if c.Operator != storage.Equal && c.Operator != storage.Unequal {
			c.Values = c.Values[:1]
		}
		if chip.Value = formatCell(column, c.Values[0]); chip.Value.Text == "" {
			chip.Value.Text = `""`
		}
	}
	return c, chip, nil
}

// storedValues returns what a text may stand for, be it written as stored or as shown, and words for what the column takes.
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
		if t, err := parseTime(text, time.UTC); err == nil {
			values = []storage.Value{storage.TimeValue(t)}
		}
		return values, "a time such as 2026-03-01T12:00:00Z"
	case definition.TypeTimestamp:
		if t, err := parseTime(text, time.UTC); err == nil {
			return []storage.Value{storage.IntValue(t.UnixMicro())}, ""
		}
	case definition.TypeDuration:
		if d, err := time.ParseDuration(strings.ReplaceAll(text, " ", "")); err == nil {
			return []storage.Value{storage.FloatValue(float64(d) / float64(column.Unit))}, ""
		}
		return parseNumber(column, text), "a duration such as 250ms or 1.5s"
	default:
	}
	if address, err := netip.ParseAddr(text); err == nil && address.Is4() && strings.EqualFold(formatOf(column), eventformat.IP) {
		number := binary.BigEndian.Uint32(address.AsSlice())
		return []storage.Value{storage.IntValue(int64(number)), storage.IntValue(int64(int32(number)))}, "" // senders differ in the sign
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

// equalTo returns the filter for a stored value.
func equalTo(value storage.Value) string {
	text := value.String()
	switch {
	case value.IsNull():
		return noValue
	case text == noValue || strings.IndexAny(text, "=!~<>") == 0:
		return string(storage.Equal) + text
	}
	return text
}

// withFormCondition turns the fields of the filter form into an f.<column> parameter.
func withFormCondition(view pageURL, table *storage.Table, zone *time.Location) pageURL {
	name, operator, value := view.Query.Get("column"), view.Query.Get("operator"), view.Query.Get("value")
	if column := table.Column(name); column != nil && (column.Type == definition.TypeTime || column.Type == definition.TypeTimestamp) {
		value = inUTC(value, zone)
	}
	view = view.Without("column", "operator", "value")
	key, text := conditionPrefix+name, formCondition(operator, value)
	if !slices.Contains(view.Query[key], text) {
		view.Query[key] = append(slices.Clone(view.Query[key]), text)
	}
	return view
}

func formCondition(operator, value string) string {
	switch {
	case operator == "=" && value == "":
		return noValue
	case operator == "!=" && value == "":
		return operator + noValue
	case operator == "=":
		return equalTo(storage.TextValue(value))
	default:
		return operator + value
	}
}
