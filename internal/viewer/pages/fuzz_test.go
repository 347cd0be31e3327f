package pages

import (
	"math"
	"net/url"
	"slices"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/viewer/link"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

// FuzzFilters holds that a view's filters are refused or fit for SQL, that each
// chip's link removes one, and that a range survives its own link.
func FuzzFilters(f *testing.F) {
	for _, text := range []string{
		"f.text=~a%27--&f.text=!=null&f.text==null&f.text=", "f.text=%00", "f.text=%ff", "f.other=1&a.key=1,000&a.=x", "f.state=open&f.state=>=2",
		"f.address=10.0.0.255&f.real=<1e308&f.real=NaN", "f.flag=YES&f.duration=>1+m+30s&f.duration=<=2.5",
		"f.time=>2026-03-01+12:00:00+01:00&f.stamp=2026-03-01&f.stamp=-9223372036854775808",
		"range=3660d", "range=1ns", "from=2026-03-01T12:00&range=15m", "from=1970-01-01&to=2261-12-31T23:59:59.5Z",
		"to=1970-01-02&range=7d", "from=2261-12-31&range=3660d", "from=1970-01-01T00:00:00+01:00",
	} {
		f.Add(text)
	}
	table := &storage.Table{Name: "t", Columns: []*storage.Column{
		{Name: "text", Type: definition.TypeString, Storage: definition.Text},
		{Name: "state", Type: definition.TypeInteger, Storage: definition.Integer, Format: "enum:1:open;2:closed;3:open"},
		{Name: "address", Type: definition.TypeInteger, Storage: definition.Integer, Format: "ip"},
		{Name: "real", Type: definition.TypeDouble, Storage: definition.Real},
		{Name: "flag", Type: definition.TypeBoolean, Storage: definition.Boolean},
		{Name: "duration", Type: definition.TypeDuration, Storage: definition.Integer, Unit: definition.Tick},
		{Name: "time", Type: definition.TypeTime, Storage: definition.Time},
		{Name: "stamp", Type: definition.TypeTimestamp, Storage: definition.Integer},
	}}
	f.Fuzz(func(t *testing.T, rawQuery string) {
		values, _ := url.ParseQuery(rawQuery)
		here := link.URL{Path: "/", Query: values}
		bar := newFilterBar(here, table, params.ReadFilters(values, table))
		sound := params.ReadFilters(following(t, bar.URL), table)
		require.Len(t, bar.Chips, len(sound))
		for i, chip := range bar.Chips {
			require.NoError(t, sound[i].Problem)
			if sound[i].Condition != nil {
				requireFitForSQL(t, *sound[i].Condition)
			}
			require.ElementsMatch(t, slices.Delete(slices.Clone(sound), i, i+1), params.ReadFilters(following(t, chip.Remove), table))
		}
		if shown, err := params.Range(values); err == nil {
			require.True(t, shown.From.Before(shown.To))
			linked, err := params.Range(following(t, here.WithRange(shown.Range)))
			require.NoError(t, err)
			require.Equal(t, shown.Range, linked.Range)
		}
	})
}

func following(t *testing.T, target link.URL) url.Values {
	address, err := url.Parse(target.String())
	require.NoError(t, err)
	return address.Query()
}

func requireFitForSQL(t *testing.T, c storage.Condition) {
	if c.Operator != storage.Equal && c.Operator != storage.Unequal {
		require.Len(t, c.Values, 1)
	}
	for _, value := range c.Values {
		switch v := value.Any().(type) {
		case string:
			require.True(t, utf8.ValidString(v))
			require.NotContains(t, v, "\x00")
			require.True(t, c.Column.Storage == definition.Text || c.Operator == storage.Contains || c.Operator == storage.Lacks)
		case float64:
			require.False(t, math.IsNaN(v) || math.IsInf(v, 0))
		case time.Time:
			require.True(t, v.Equal(time.Unix(0, v.UnixNano())), "%v is no number of nanoseconds", v)
		}
	}
}
