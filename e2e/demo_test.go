package e2e

import (
	"encoding/json"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// startDemo returns when the demo has its first data. Its temporary folder is in tmp.
func (s *spanfold) startDemo(tmp string) {
	s.t.Helper()
	s.process = startProcess(s.t, s.dir, append(s.env, "TMPDIR="+tmp), binary, append([]string{"demo"}, s.args...)...)
	s.awaitOutput("Ctrl-C stops the demo")
	s.database = regexp.MustCompile(`Database +(.+)`).FindStringSubmatch(s.output())[1]
	s.viewer = regexp.MustCompile(`Open http://(\S+)`).FindStringSubmatch(s.output())[1]
}

func TestDemo(t *testing.T) {
	t.Parallel()
	s, tmp := newSpanfold(t), filepath.Join(t.TempDir(), "with $pace, and #more")
	require.NoError(t, os.Mkdir(tmp, 0o700))
	s.writeFile("definitions/broken.yaml", "columns: 7")
	s.env = []string{"SPANFOLD_DATABASE=own.db", "SPANFOLD_SECRET_TOKEN=own", "APPTELEMETRY_DISABLE_SEND=true"}
	wanted := s.viewer
	s.startDemo(tmp)
	assert.Equal(t, wanted, s.viewer)

	assert.Equal(t, []string{"Shop/Catalog", "Shop/Payments", "Shop/Storefront", "shop-backend", "shop-inventory", "tickets-api", "tickets-payments"},
		s.query(t, `SELECT DISTINCT service_name FROM requests WHERE failed ORDER BY 1`))
	assert.Equal(t, []string{"15"}, s.query(t, `SELECT max(queries) FROM catalog_request JOIN shop_request USING (trace_id)`), "the N+1")
	assert.Equal(t, []string{"1", "2", "3"}, s.query(t, `SELECT DISTINCT payment FROM shop_request WHERE payment NOT NULL ORDER BY 1`))
	assert.Equal(t, []string{"1|1"}, s.query(t, `SELECT min(unixepoch(start_time)) < unixepoch() - 50*60, max(unixepoch(start_time)) <= unixepoch()
		FROM requests WHERE service_name = 'shop-inventory'`), "the replay fills the last hour")
	assert.NotEmpty(t, s.query(t, `SELECT name FROM metrics WHERE name = 'shop.orders'`))
	assert.NotEmpty(t, s.query(t, `SELECT name FROM spans WHERE attributes LIKE '%Order by invoice%'`), "a display name from the package")

	assertHistoryHoldsItsFaults(t, s)
	assertExplainNamesEachFault(t, s)
	assertManualFindsEachFault(t, s)

	const visits = `SELECT count(*) FROM shop_request`
	first := s.query(t, visits)
	eventually(t, func(c *assert.CollectT) { assert.NotEqual(c, first, s.query(c, visits)) })

	s.stop()
	assert.True(t, strings.HasSuffix(s.output(), "removes its database.\n"), "nothing is said after the tour")
	left, err := os.ReadDir(tmp)
	require.NoError(t, err)
	assert.Empty(t, left)
	assert.NoFileExists(t, filepath.Join(s.dir, "own.db"))
}

// assertHistoryHoldsItsFaults looks for each fault as someone would who does not know it.
func assertHistoryHoldsItsFaults(t *testing.T, s *spanfold) {
	t.Helper()
	const lastHour = ` AND unixepoch(start_time) > unixepoch() - 3600 `
	assert.Equal(t, []string{"1"}, s.query(t, `SELECT min(unixepoch(start_time)) < unixepoch() - 179*60 FROM requests`))
	assert.Equal(t, []string{"4.1.0|0|0", "4.2.0|1|1"}, s.query(t, `SELECT service_version, avg(duration_ms) > 100, min(db_calls) > 10
		FROM requests WHERE service_name = 'tickets-seats'`+lastHour+`GROUP BY 1 ORDER BY min(start_time)`), "the bad deploy")
	assert.Equal(t, []string{"globex"}, s.query(t, `SELECT attributes ->> '$."labels.tenant"' FROM spans
		WHERE service_name = 'tickets-api' AND kind = 'server'`+lastHour+`GROUP BY 1 HAVING avg(duration_ns) > 200e6`), "the slow tenant")
	assert.Equal(t, []string{"pay-1|0|0", "pay-2|1|1", "pay-3|0|0"}, s.query(t, `SELECT host_name, avg(failed) > 0.4, max(error_count)
		FROM requests WHERE service_name = 'tickets-payments'`+lastHour+`GROUP BY 1 ORDER BY 1`), "the failing host")

	assert.Equal(t, []string{"order 1200 placed for"}, s.query(t, `SELECT substr(body, 1, 21) FROM logs
		WHERE body LIKE '%placed%' AND span_id IN (SELECT span_id FROM spans WHERE attributes ->> '$."labels.order_id"' = '1200'`+lastHour+`)`))
	assert.Equal(t, []string{"/|4", "/checkout|4", "/events/{id}|4"}, s.query(t, `SELECT name, count(DISTINCT attributes ->> '$."user_agent.original"')
		FROM spans WHERE attributes ->> '$."elastic.marks".agent.largestContentfulPaint' > 0 AND attributes ->> '$."elastic.experience.cls"' > 0
		GROUP BY 1 ORDER BY 1`), "web vitals by page and browser")
	assert.Empty(t, s.query(t, `SELECT name FROM spans WHERE service_name LIKE 'tickets-%' AND attributes LIKE '%elastic.repairs%' LIMIT 1`))
}

// assertExplainNamesEachFault asks about the range that the viewer shows first.
func assertExplainNamesEachFault(t *testing.T, s *spanfold) {
	t.Helper()
	deploy := s.query(t, `SELECT min(start_time) FROM requests WHERE service_version = '4.2.0'`)[0]
	for _, c := range []struct{ question, cause, time string }{
		{"f.service_name=tickets-seats&select=since:" + deploy, "service.version=4.2.0", "SELECT cents FROM prices WHERE block_id = ?"},
		{"f.service_name=tickets-api&select=slow", "labels.tenant=globex", "SELECT role FROM grants WHERE tenant_id = ? AND user_id = ?"},
		{"f.service_name=tickets-payments&select=failed", "host.name=pay-2", ""},
	} {
		response, err := http.Get("http://" + s.viewer + "/api/v1/explain?" + c.question)
		require.NoError(t, err)
		var answer struct {
			Attributes []struct{ Key, Value string }
			Time       []struct{ Name string }
		}
		require.NoError(t, json.NewDecoder(response.Body).Decode(&answer))
		require.NoError(t, response.Body.Close())
		require.NotEmpty(t, answer.Attributes, c.question)
		assert.Equal(t, c.cause, answer.Attributes[0].Key+"="+answer.Attributes[0].Value)
		if c.time != "" {
			require.NotEmpty(t, answer.Time, c.question)
			assert.Equal(t, c.time, answer.Time[0].Name)
		}
	}
}

func TestDemoLeavesNothingIfItCannotStart(t *testing.T) {
	t.Parallel()
	s, tmp := newSpanfold(t), t.TempDir()
	taken, err := net.Listen("tcp", s.intake)
	require.NoError(t, err)
	defer func() { require.NoError(t, taken.Close()) }()
	s.env = []string{"TMPDIR=" + tmp}
	output, code := s.run("demo")
	assert.Equal(t, 1, code)
	assert.Contains(t, output, "address already in use")
	left, err := os.ReadDir(tmp)
	require.NoError(t, err)
	assert.Empty(t, left)
}
