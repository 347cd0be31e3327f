package storagetest

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

// freshAndSummarized runs a check right after the writes, and again after the backend's background work.
func (d *Database) freshAndSummarized(t *testing.T, check func(*testing.T, storage.Reader)) {
	t.Helper()
	reader := d.SettledClient()
	t.Run("fresh", func(t *testing.T) { check(t, reader) })
	d.summarize()
	t.Run("summarized", func(t *testing.T) { check(t, reader) })
}

func (d *Database) summarize() {
	d.AwaitSettled()
	if d.Summarize != nil {
		d.Summarize()
	}
}

// checkAnswers asks each kind of question with no filter, and with every so-manyth of the filters.
// Ranges and groupings take turns, so that few questions cover many combinations.
func (d *Database) checkAnswers(t *testing.T, requests []madeRequest, everyFilter int) {
	t.Helper()
	d.freshAndSummarized(t, func(t *testing.T, reader storage.Reader) {
		c := checker{t: t, reader: reader, requests: requests}
		table, amounts := baseTable(t, reader, definition.BuiltIn), baseTable(t, reader, "shop")
		for i, by := range madeGroupings {
			c.statistics(table, noFilter, trafficRanges[i%len(trafficRanges)], by, definition.ColumnDurationMs)
		}
		for _, within := range trafficRanges {
			c.statistics(amounts, noFilter, within, "tenant", "amount")
			c.calls(table, noFilter, within, storage.ByCallee, "")
		}
		c.calls(table, noFilter, allTraffic, storage.ByStatement, "")
		c.calls(table, noFilter, allTraffic, storage.ByCallee, "stock")
		filters := madeFilters(table)
		for i := 0; i < len(filters); i += everyFilter {
			within := trafficRanges[i/everyFilter%len(trafficRanges)]
			c.statistics(table, filters[i], within, madeGroupings[i%len(madeGroupings)], definition.ColumnDurationMs)
			c.slowest(table, filters[i], within)
			c.calls(table, filters[i], within, []storage.CallGrouping{storage.ByCallee, storage.ByStatement}[i%2], "")
			c.sample(table, filters[i], within)
		}
	})

	var want storage.CallTotals
	for _, group := range groupCalls(requests, storage.ByCallee, "") {
		want.Add(group.CallTotals)
	}
	var count, failed, weighted, ms float64
	_, err := fmt.Sscanf(d.Row("SELECT sum(count), sum(failed), sum(weighted_count), sum(duration_ms_sum) FROM calls_statistics"), "%g|%g|%g|%g", &count, &failed, &weighted, &ms)
	require.NoError(t, err)
	assert.InEpsilonSlice(t, []float64{float64(want.Stored), float64(want.StoredFailed), want.Count, want.StoredMS}, []float64{count, failed, weighted, ms}, 1e-9)
}

func (suite) TestAnswersEqualWhatWasSent(t *testing.T, d *Database) {
	m := newTrafficMaker(1)
	requests := m.requests(250)
	m.send(t, spansOf(requests), d.Open(amountsDefinition))
	d.checkAnswers(t, requests, 1)
}

func (suite) TestAnswersHoldAfterLateSpansRepeatsAndSeveralWriters(t *testing.T, d *Database) {
	m := newTrafficMaker(2)
	requests := m.requests(200)
	spans := m.shuffled(spansOf(requests))
	first, second := d.Open(amountsDefinition), d.Open(amountsDefinition)
	m.send(t, spans[:len(spans)*2/3], first, second)
	d.summarize()
	// The rest comes after the summaries were made, and with it a third of the spans again.
	m.send(t, m.shuffled(spans[len(spans)/3:]), first, second)
	d.checkAnswers(t, requests, 5)
}

func (suite) TestAnswersHoldAfterARebuild(t *testing.T, d *Database) {
	m := newTrafficMaker(3)
	requests := m.requests(150)
	writer := d.Open("")
	m.send(t, m.shuffled(spansOf(requests)), writer)
	d.summarize()
	require.NoError(t, writer.Close())
	for range 2 {
		d.rebuild(d.Options(amountsDefinition), time.Time{})
	}
	d.Open(amountsDefinition)
	d.checkAnswers(t, requests, 7)
}

func (suite) TestAnswersJoinSummarizedRequestsWithNewOnes(t *testing.T, d *Database) {
	m := newTrafficMaker(4)
	writer := d.Open(amountsDefinition)
	old := m.requests(4200) // more than a backend summarizes in one piece
	m.send(t, spansOf(old), writer)
	d.summarize()
	recent := m.requests(50)
	recent[0].tenant = "needle"
	m.send(t, spansOf(recent), writer)

	requests := slices.Concat(old, recent)
	needle := madeFilter{
		name: "the needle", attributes: []storage.AttributeCondition{{Key: "tenant", Operator: storage.Equal, Value: "needle"}},
		passes: func(r madeRequest) bool { return r.tenant == "needle" },
	}
	d.freshAndSummarized(t, func(t *testing.T, reader storage.Reader) {
		c := checker{t: t, reader: reader, requests: requests}
		table := baseTable(t, reader, definition.BuiltIn)
		c.slowest(table, needle, allTraffic)
		c.slowest(table, noFilter, trafficRanges[2])
		c.statistics(table, noFilter, allTraffic, "request_name", definition.ColumnDurationMs)
		c.calls(table, noFilter, allTraffic, storage.ByStatement, "")
		requireUniformSample(t, reader, table, len(requests))
	})
}

// requireUniformSample has margins of over five standard deviations, since a backend may seed its choice as it likes.
func requireUniformSample(t *testing.T, reader storage.Reader, table *storage.Table, stored int) {
	t.Helper()
	query := storage.SampleQuery{Selection: storage.Selection{Table: table, Range: allTraffic}, Size: 1500}
	sample, err := reader.Sample(t.Context(), query)
	require.NoError(t, err)
	size := float64(len(sample.Requests))
	require.LessOrEqual(t, len(sample.Requests), query.Size)
	require.Greater(t, len(sample.Requests), query.Size/2)
	assert.InEpsilon(t, stored, size/sample.Share, 0.25)
	var thirds [3]float64
	for _, r := range sample.Requests {
		thirds[min(2, 3*r.Start.Sub(Noon)/trafficLength)] += 1 / size
	}
	assert.InDeltaSlice(t, []float64{1.0 / 3, 1.0 / 3, 1.0 / 3}, thirds[:], 0.1)
	again, err := reader.Sample(t.Context(), query)
	require.NoError(t, err)
	assert.Equal(t, sample, again)
}

// wordOf spells a number in letters, which no normalization of statements takes for a literal.
func wordOf(n int) string {
	return strings.Map(func(digit rune) rune { return digit - '0' + 'k' }, fmt.Sprint(n))
}

func (suite) TestUnboundedNamesAndStatementsStarveNoOtherService(t *testing.T, d *Database) {
	const noisyRequests = 1500
	m := newTrafficMaker(5)
	var noisy []madeRequest
	for n := range noisyRequests {
		m.traces++
		m.lastSpan += 2
		noisy = append(noisy, madeRequest{
			trace: m.traces, id: m.lastSpan - 1, service: "noisy", version: "1.0", host: "a", name: "GET /" + wordOf(n), tenant: wordOf(n),
			duration: time.Second, weight: 1,
			calls: []madeCall{{
				id: m.lastSpan, duration: 100 * time.Millisecond,
				CallKey: model.CallKey{Type: model.Database, Callee: "postgresql/shop", Statement: "SELECT name FROM t_" + wordOf(n) + " WHERE id = ?"},
			}},
		})
	}
	requests := slices.Concat(noisy, m.requests(60))
	m.send(t, spansOf(requests), d.Open(""))

	d.freshAndSummarized(t, func(t *testing.T, reader storage.Reader) {
		c := checker{t: t, reader: reader, requests: requests}
		table := baseTable(t, reader, definition.BuiltIn)
		only := func(column, value string) madeFilter {
			return madeFilter{
				name: value, conditions: where(table, column, storage.Equal, storage.TextValue(value)),
				passes: func(r madeRequest) bool { return r.group(column).Text() == value },
			}
		}
		c.statistics(table, only("service_name", "front"), allTraffic, "request_name", definition.ColumnDurationMs)
		c.calls(table, only("service_name", "front"), allTraffic, storage.ByStatement, "")
		c.slowest(table, only("request_name", noisy[noisyRequests-1].name), allTraffic)

		ofNoisy := only("service_name", "noisy").selection(table, allTraffic)
		names, err := reader.Statistics(t.Context(), storage.StatisticsQuery{
			Selection: ofNoisy, Measure: table.Column(definition.ColumnDurationMs), By: table.Column("request_name"),
			MaxSteps: 1, Order: storage.ByCount, MaxGroups: 2 * noisyRequests,
		})
		require.NoError(t, err)
		c.totals(noisy, definition.ColumnDurationMs, names.Total, "the noisy service")
		assert.Equal(t, len(names.Groups) < noisyRequests, names.Overflowed, "names are lumped together only with a note")

		statements, err := reader.CallGroups(t.Context(), storage.CallQuery{Selection: ofNoisy, By: storage.ByStatement, MaxGroups: 2 * noisyRequests, MaxSteps: 1})
		require.NoError(t, err)
		var calls int64
		for _, group := range statements.Groups {
			calls += group.Stored
		}
		assert.EqualValues(t, noisyRequests, calls)
		assert.Equal(t, len(statements.Groups) < noisyRequests, statements.Overflowed, "statements are lumped together only with a note")
	})
}

func (suite) TestAnonymizedValuesStayHashedInAnswers(t *testing.T, d *Database) {
	options := d.Options(`
when: "true"
columns:
  - {name: tenant, from: root, value: 'span.attributes["tenant"]', dimension: true, anonymized: true}
  - {name: statement, value: 'span.attributes["db.query.text"]', anonymized: true}`)
	var err error
	options.Key, err = anonymize.NewKey(options.Pools, "secret", "")
	require.NoError(t, err)
	m := newTrafficMaker(6)
	requests := m.requests(40)
	m.send(t, spansOf(requests), d.OpenWith(options))

	hash := string(options.Key.Hash("zeta"))
	isZeta := func(r madeRequest) bool { return r.tenant == "zeta" }
	require.True(t, slices.ContainsFunc(requests, isZeta))
	d.freshAndSummarized(t, func(t *testing.T, reader storage.Reader) {
		c := checker{t: t, reader: reader, requests: requests}
		table := baseTable(t, reader, "shop")
		for condition, passes := range map[storage.AttributeCondition]func(madeRequest) bool{
			{Key: "tenant", Operator: storage.Equal, Value: hash}:              isZeta,
			{Key: "tenant", Operator: storage.Equal, Value: "zeta"}:            func(madeRequest) bool { return false },
			{Key: "db.query.text", Operator: storage.Contains, Value: "items"}: func(madeRequest) bool { return false },
		} {
			c.slowest(table, madeFilter{name: condition.Value, attributes: []storage.AttributeCondition{condition}, passes: passes}, allTraffic)
		}
		all := storage.Selection{Table: table, Range: allTraffic}
		for _, query := range []storage.StatisticsQuery{{By: table.Column("tenant")}, {ByAttribute: "tenant"}} {
			query.Selection, query.MaxSteps, query.MaxGroups, query.Order = all, 1, 10, storage.ByCount
			groups, _ := readStatistics(t, reader, query)
			assert.Contains(t, fmt.Sprint(groups), hash)
			assert.NotContains(t, fmt.Sprint(groups), "zeta")
		}
		all.Table = baseTable(t, reader, definition.BuiltIn)
		calls, err := reader.CallGroups(t.Context(), storage.CallQuery{Selection: all, By: storage.ByStatement, MaxGroups: 1000, MaxSteps: 1})
		require.NoError(t, err)
		require.NotEmpty(t, calls.Groups)
		for _, group := range calls.Groups {
			assert.NotRegexp(t, "items|carts", group.Statement)
		}
	})
	assert.NotRegexp(t, "items|carts", fmt.Sprint(d.Rows("SELECT statement FROM calls_statistics")))
}
