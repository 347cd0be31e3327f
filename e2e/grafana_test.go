package e2e

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	_ "github.com/ClickHouse/clickhouse-go/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/chtest"
	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

// dashboardDatabase is a kind of database, with what Grafana's plugin for it makes of a query.
type dashboardDatabase struct {
	driver     string
	create     func(testing.TB) string
	timeFilter func(column string, from, to time.Time) string
}

var dashboardDatabases = map[string]dashboardDatabase{
	"postgresql": {driver: "pgx", create: pgtest.Database, timeFilter: func(column string, from, to time.Time) string {
		return fmt.Sprintf("%s BETWEEN '%s' AND '%s'", column, from.Format(time.RFC3339), to.Format(time.RFC3339))
	}},
	"clickhouse": {driver: "clickhouse", create: chtest.Database, timeFilter: func(column string, from, to time.Time) string {
		return fmt.Sprintf("%s >= toDateTime(%d) AND %[1]s <= toDateTime(%[3]d)", column, from.Unix(), to.Unix())
	}},
}

// dashboardQueries are those of the panels by their titles, and those of the variables by their names.
func dashboardQueries(t *testing.T, file string) map[string]string {
	t.Helper()
	var dashboard struct {
		Templating struct {
			List []struct{ Name, Type, Query string }
		}
		Panels []struct {
			Title   string
			Targets []struct{ RawSQL string }
		}
	}
	require.NoError(t, json.Unmarshal([]byte(readRepoFile(t, file)), &dashboard))
	queries := map[string]string{}
	for _, variable := range dashboard.Templating.List {
		if variable.Type == "query" {
			queries[variable.Name] = variable.Query
		}
	}
	for _, panel := range dashboard.Panels {
		require.Len(t, panel.Targets, 1)
		queries[panel.Title] = panel.Targets[0].RawSQL
	}
	return queries
}

// panelRows gives rows in a form that is the same for every driver: times as minutes after start, numbers with four digits.
func panelRows(t require.TestingT, db *sql.DB, query string, start time.Time) (result []string) {
	rows, err := db.Query(query)
	require.NoError(t, err, query)
	defer func() { assert.NoError(t, rows.Close()) }()
	columns, err := rows.Columns()
	require.NoError(t, err)
	for rows.Next() {
		cells, targets := make([]string, len(columns)), make([]any, len(columns))
		for i := range cells {
			targets[i] = &cells[i]
		}
		require.NoError(t, rows.Scan(targets...), query)
		for i, cell := range cells {
			if at, err := time.Parse(time.RFC3339Nano, cell); err == nil {
				cells[i] = fmt.Sprint(at.Sub(start).Minutes(), " min")
			} else if number, err := strconv.ParseFloat(cell, 64); err == nil {
				cells[i] = fmt.Sprintf("%.4g", number)
			}
		}
		result = append(result, strings.Join(cells, "|"))
	}
	require.NoError(t, rows.Err())
	return result
}

// failedPayment is a request with a query that fails, and its error.
func failedPayment(at time.Time) string {
	n := lastRequestNumber.Add(1)
	common := fmt.Sprintf(`"trace_id":"%032x","timestamp":%d`, n, at.UnixMicro())
	const inside = `"transaction_id":"00000000000000a1","parent_id":"00000000000000a1"`
	return fmt.Sprintf(`
{"transaction":{%s,"id":"00000000000000a1","name":"POST /pay","type":"request","duration":1000,"outcome":"failure","span_count":{"started":1}}}
{"span":{%[1]s,%s,"id":"00000000000000a2","name":"UPDATE","type":"db","subtype":"mysql","duration":30,"outcome":"failure","context":{"db":{"statement":"UPDATE stock SET n = %d"}}}}
{"error":{%[1]s,%[2]s,"id":"%032[3]x","exception":{"type":"Deadlock","message":"try again"}}}`, common, inside, n)
}

func TestGrafanaDashboardsQueries(t *testing.T) {
	t.Parallel()
	const environment = `o'neil \ live`
	start := time.Now().UTC().Add(-time.Hour).Truncate(10 * time.Minute)
	at, tooEarly := start.Add(3*time.Minute), start.Add(-5*time.Hour)
	inEnvironment := func(stream string) string { return strings.Replace(stream, `"live"`, strconv.Quote(environment), 1) }
	variables := strings.NewReplacer(
		"${service:sqlstring}", "'shop'", "${environment:sqlstring}", "'"+strings.ReplaceAll(environment, "'", "''")+"'",
		"${service:percentencode}", "shop", "${environment:percentencode}", url.PathEscape(environment))
	// The shop's 93 requests stand for 100. Without weights, their 95th percentile would be 10 ms.
	want := map[string][]string{
		"environment":            {"live", environment},
		"service":                {"search", "shop"},
		"Requests in 10 minutes": {"0 min|search|4", "0 min|shop|100"},
		"Failed requests":        {"0 min|search|0", "0 min|shop|0.02"},
		"Durations of $service":  {"3 min|10|200|1000"},
		"Routes of $service":     {"GET /|98|0|12.09|200", "POST /pay|2|100|1000|1000"},
		"Calls of $service":      {"mysql|UPDATE stock SET n = ?|2|100|30|60"},
		"Errors of $service":     {"Deadlock|try again|2|3 min"},
	}

	for name, kind := range dashboardDatabases {
		t.Run(name, func(t *testing.T) {
			s, location := newSpanfold(t), kind.create(t)
			s.env = []string{"SPANFOLD_DATABASE=" + location}
			s.start()
			s.postEvents(inEnvironment(streamOf("shop", "web-1", served{name: "GET /", count: 90, ms: 10, at: at},
				served{name: "GET /", count: 1, ms: 200, sampleRate: "0.125", at: at}, served{name: "GET /", count: 7, ms: 5000, at: tooEarly})) +
				failedPayment(at) + failedPayment(at) + failedPayment(tooEarly))
			s.postEvents(inEnvironment(streamOf("search", "web-1", served{name: "GET /", count: 4, ms: 5000, at: at})))
			s.postEvents(streamOf("shop", "web-1", served{name: "GET /", count: 50, ms: 5000, at: at}))
			s.postEvents(streamOf("billing", "web-1") + failedPayment(at))

			db, err := sql.Open(kind.driver, location)
			require.NoError(t, err)
			defer func() { assert.NoError(t, db.Close()) }()
			queries := dashboardQueries(t, "config/grafana/"+name+".json")
			eventually(t, func(c *assert.CollectT) {
				got := map[string][]string{}
				for title, query := range queries {
					for _, column := range []string{"bucket", "start_time", "time"} {
						query = strings.ReplaceAll(query, "$__timeFilter("+column+")", kind.timeFilter(column, start.Add(-time.Hour), start.Add(time.Hour)))
					}
					got[title] = panelRows(c, db, variables.Replace(query), start)
				}
				assert.Equal(c, want, got)
			})
			s.stop()
		})
	}
}
