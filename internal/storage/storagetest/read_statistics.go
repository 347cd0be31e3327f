package storagetest

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
)

func readStatistics(t *testing.T, reader storage.Reader, query storage.StatisticsQuery) (groups []string, found storage.Statistics) {
	t.Helper()
	found, err := reader.Statistics(t.Context(), query)
	require.NoError(t, err)
	require.True(t, found.Counted.Covers(query.Range))
	for _, group := range found.Groups {
		groups = append(groups, group.Value.String()+": "+totalsText(group.Totals))
	}
	return groups, found
}

func (suite) TestStatisticsSumUpOverTimeAndByValue(t *testing.T, d *Database) {
	const ms = time.Millisecond
	writeRequests(t, d.Open(ordersDefinition),
		request{name: "a", duration: 10 * ms, attributes: map[string]any{"state": 1, "amount": 4}},
		request{name: "a", start: 9 * time.Minute, duration: 20 * ms, attributes: map[string]any{"state": 1}},
		request{name: "a", start: 20 * time.Minute, duration: 60 * ms, failed: true, attributes: map[string]any{"state": 2, "amount": 8}},
		request{name: "b", start: 59 * time.Minute, duration: 50 * ms, attributes: map[string]any{"elastic.sample_rate": 0.25}},
		request{name: "before", start: -time.Minute}, request{name: "after", start: time.Hour})
	reader := d.SettledClient()
	table := baseTable(t, reader, definition.BuiltIn)
	query := storage.StatisticsQuery{
		Selection: storage.Selection{Table: table, Range: noonHour}, Measure: table.Column("duration_ms"), MaxSteps: 6,
		By: table.Column("request_name"), Order: storage.ByCount, MaxGroups: 10, MaxSeries: 1,
	}
	groups, found := readStatistics(t, reader, query)
	assert.Equal(t, []string{"a: 3 3 90 30 10 60", "b: 1 4 50 50 50 50"}, groups)
	assert.Equal(t, "4 7 140 35 10 60", totalsText(found.Total))
	assert.Equal(t, noonHour, found.Counted)
	assert.False(t, found.Truncated)
	require.Len(t, found.Series, 6)
	assert.Equal(t, "2 2 30 15 10 20", totalsText(found.Series[0]))
	assert.Equal(t, "0 0 NaN NaN NaN NaN", totalsText(found.Series[1]))
	assert.Equal(t, "1 1 60 60 60 60", totalsText(found.Groups[0].Series[2]))
	assert.Nil(t, found.Groups[1].Series)
	assert.Equal(t, "1 4 50 50 50 50", totalsText(found.Others[5]))

	query.By, query.Conditions = table.Column("failed"), where(table, "request_name", storage.Equal, storage.TextValue("a"))
	groups, _ = readStatistics(t, reader, query)
	assert.Equal(t, []string{"false: 2 2 30 15 10 20", "true: 1 1 60 60 60 60"}, groups)

	query.By, query.Conditions, query.Measure = nil, nil, nil
	query.Range.To = Noon.AddDate(0, 0, 7)
	groups, found = readStatistics(t, reader, query)
	assert.Empty(t, groups)
	assert.Equal(t, "5 8 NaN NaN NaN NaN", totalsText(found.Total))

	orders := baseTable(t, reader, "shop")
	query.Selection = storage.Selection{Table: orders, Range: noonHour}
	query.By, query.Measure, query.Order = orders.Column("state"), orders.Column("amount"), storage.ByMean
	groups, _ = readStatistics(t, reader, query)
	assert.Equal(t, []string{"2: 1 1 8 8 NaN 8", "1: 2 2 4 4 NaN 4", ": 1 4 NaN NaN NaN NaN"}, groups)
}

func (suite) TestStatisticsCountTheGroupsThatTheyLeaveOut(t *testing.T, d *Database) {
	var requests []request
	for _, name := range "abcdefghijkl" + "bb" + "lll" + "g" {
		requests = append(requests, request{name: string(name)})
	}
	writeRequests(t, d.Open(""), requests...)
	reader := d.SettledClient()
	table := baseTable(t, reader, definition.BuiltIn)
	_, found := readStatistics(t, reader, storage.StatisticsQuery{
		Selection: storage.Selection{Table: table, Range: noonHour}, MaxSteps: 6,
		By: table.Column("request_name"), Order: storage.ByCount, MaxGroups: 4, MaxSeries: 2,
	})
	var groups []string
	for _, group := range found.Groups {
		groups = append(groups, fmt.Sprint(group.Value.Text(), group.Count))
	}
	assert.Equal(t, []string{"l4", "b3", "g2", "a1"}, groups)
	assert.True(t, found.Truncated)
	assert.EqualValues(t, 18, found.Total.Count)
	assert.EqualValues(t, 18-4-3, found.Others.Total().Count)
}

func (suite) TestStatisticsDoNotOverflow(t *testing.T, d *Database) {
	huge := request{attributes: map[string]any{"amount": math.MaxInt64}}
	writeRequests(t, d.Open(ordersDefinition), huge, huge, huge)
	reader := d.SettledClient()
	table := baseTable(t, reader, "shop")
	_, found := readStatistics(t, reader, storage.StatisticsQuery{
		Selection: storage.Selection{Table: table, Range: noonHour}, Measure: table.Column("amount"), MaxSteps: 6,
	})
	assert.InEpsilon(t, 3*float64(math.MaxInt64), found.Total.Sum, 1e-9)
}
