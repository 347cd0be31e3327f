package params

import (
	"fmt"
	"math"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

var testTable = &storage.Table{Name: "requests", Columns: []*storage.Column{
	{Name: "name", Type: definition.TypeString, Storage: definition.Text},
	{Name: "status", Type: definition.TypeInteger, Storage: definition.Integer},
	{Name: "ms", Type: definition.TypeDuration, Storage: definition.Real, Unit: time.Millisecond},
	{Name: "failed", Type: definition.TypeBoolean, Storage: definition.Boolean},
}}

func readOne(parameter, text string) Filter {
	return ReadFilters(url.Values{parameter: {text}}, testTable)[0]
}

func TestValuesAreReadAsPeopleTypeThem(t *testing.T) {
	number, text := storage.IntValue, storage.TextValue
	for _, c := range []struct {
		parameter, text string
		passes, fails   storage.Value
	}{
		{"f.status", "5xx", number(599), number(499)}, {"f.status", "4XX ", number(400), number(500)},
		{"f.status", "!=2xx", number(304), number(204)}, {"f.status", ">4xx", number(500), number(499)},
		{"f.status", "<=4xx", number(499), number(500)}, {"f.status", ">= 4xx", number(400), number(399)},
		{"f.status", "1,000", number(1000), number(1)}, {"f.ms", ">1,500 ms", number(1501), number(1500)},
		{"f.name", "cart ", text("cart"), text("car")}, {"f.name", "cart ", text("cart "), text("")},
		{"f.name", "=cart ", text("cart "), text("cart")}, {"f.name", "~art ", text("cart"), text("car")},
		{"f.name", "null ", storage.Value{}, text("null")}, {"f.name", "1,000", text("1,000"), text("1000")},
		{"a.size", ">1,000", text("1001"), text("999")}, {"a.size", "1,000", text("1000"), text("1")},
		{"a.tenant", " acme ", text("acme"), text("other")}, {"a.class", "5xx", text("5xx"), text("500")},
		{"a.http.response.status_code", "5xx", text("503"), text("404")},
	} {
		f := readOne(c.parameter, c.text)
		require.NoError(t, f.Problem, c)
		assert.True(t, f.holds(c.passes), c)
		assert.False(t, f.holds(c.fails), c)
	}
}

func (f Filter) holds(value storage.Value) bool {
	if f.Condition != nil {
		return f.Condition.Holds(value)
	}
	return f.Attribute.Holds([]string{value.String()})
}

func TestFaultyFilterCostsOnlyItself(t *testing.T) {
	values := url.Values{"f.status": {"1,5", ">400"}, "f.other": {"1"}, "a.": {"x"}, "a.tenant": {"acme"}, "a.http.status_code": {"4xx"}, "range": {"2h"}}
	filters := ReadFilters(values, testTable)
	for i, want := range []string{"needs a key", "Use f.http_status=4xx", "", "no column", "needs a number", ""} {
		if want == "" {
			assert.NoError(t, filters[i].Problem)
		} else {
			assert.ErrorContains(t, filters[i].Problem, want)
		}
	}
	assert.Equal(t, url.Values{"f.status": {">400"}, "a.tenant": {"acme"}, "range": {"2h"}}, filters.WithoutFaulty(values))
	assert.Equal(t, []string{"1,5"}, filters.Without(values, 5)["f.status"])

	many := url.Values{}
	for i := range storage.MaxAttributeConditions + 1 {
		many.Add("a.key", fmt.Sprint(i))
	}
	assert.ErrorContains(t, ReadFilters(many, testTable).apply(new(storage.Selection)), "at most 16")
}

// FuzzFilter holds that a filter is refused or keeps the storage contract, and that EqualTo finds just its value.
func FuzzFilter(f *testing.F) {
	for _, text := range []string{"5xx", "!= 4XX", ">1,000.5 ms", "=null", "null ", " a ", "~", "\x00", "\xff", "<NaN", ">=1e999", "1,000", "\u00a0x", ""} {
		f.Add("key", text)
		f.Add("http.status_code", text)
	}
	f.Fuzz(func(t *testing.T, key, text string) {
		for _, parameter := range []string{"a." + key, "f." + key, "f.name", "f.status", "f.ms", "f.failed"} {
			filter := readOne(parameter, text)
			switch {
			case filter.Problem != nil:
				require.True(t, filter.Condition == nil && filter.Attribute == nil)
			case filter.Attribute != nil:
				require.True(t, storage.IsStorable(filter.Attribute.Key+" "+filter.Attribute.Value))
				require.True(t, !filter.Attribute.Null || filter.isEquality())
			default:
				require.True(t, filter.isEquality() || len(filter.Condition.Values) == 1)
				for _, value := range filter.Condition.Values {
					require.True(t, !value.IsNull() && storage.IsStorable(value.String()) && !math.IsInf(value.Number(), 0))
				}
			}
		}
		if storage.IsStorable(text) {
			exact := EqualTo(storage.TextValue(text))
			require.Equal(t, []storage.Value{storage.TextValue(text)}, readOne("f.name", exact).Condition.Values)
			require.Equal(t, &storage.AttributeCondition{Key: "status_code", Operator: storage.Equal, Value: text}, readOne("a.status_code", exact).Attribute)
		}
	})
}
