package e2e

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

func TestNodeAgent(t *testing.T) {
	backend := newSink(t)
	backend.start()
	s := newSpanfold(t)
	s.env = []string{"SPANFOLD_DEFINITIONS=" + repoPath(t, "e2e/testdata/shop.yaml")}
	s.set("exporters.otlp_http.endpoint", "http://"+backend.http)
	s.set("service.pipelines.traces.exporters", "[sql, otlp_http]")
	s.start()

	shop, shopURL := startNodeShop(t, s, "ELASTIC_APM_METRICS_INTERVAL=1s", "ELASTIC_APM_TRANSACTION_IGNORE_URLS=/finish-audit")
	visitShop(t, shopURL+"/checkout", http.StatusCreated)
	visitShop(t, shopURL+"/refund", http.StatusInternalServerError)
	visitShop(t, shopURL+"/login", http.StatusOK)

	s.awaitRows(`SELECT service_name, request_name, url_path, http_status, failed, user_id, span_count, db_calls, http_calls
		FROM requests ORDER BY request_name`,
		"node-shop|POST /checkout|/checkout|201|0|u-17|5|4|1",
		"node-shop|POST /login|/login|200|0|NULL|1|0|0",
		"node-shop|POST /refund|/refund|500|1|NULL|1|0|0",
		"node-shop|POST /stock|/stock|200|0|NULL|1|0|0")
	assert.Equal(t, []string{"1|1"}, s.query(t, `SELECT db_time_ms > 0 AND http_time_ms > 0, db_time_ms + http_time_ms < duration_ms
		FROM requests WHERE url_path = '/checkout'`))
	assert.Equal(t, []string{"1"}, s.query(t, `SELECT count(DISTINCT trace_id) FROM requests WHERE url_path IN ('/checkout', '/stock')`))
	assert.Equal(t, []string{"POST /checkout|4|INSERT INTO orders VALUES ($1)"},
		s.query(t, `SELECT request_name, queries, last_statement FROM shop_request`))
	s.awaitRows(`SELECT request_name, attributes ->> '$."exception.type"', attributes ->> '$."exception.message"'
		FROM logs JOIN requests USING (trace_id)`,
		"POST /refund|RangeError|refund exceeds the order")
	s.awaitRows(`SELECT DISTINCT service_name FROM metrics WHERE name = 'nodejs.handles.active'`, "node-shop")

	checkout := backend.awaitSpan("POST /checkout")
	assertCarriesRow(t, s, checkout, "requests", "http_method", "http_status", "url_path", "user_id",
		"span_count", "failed_spans", "db_calls", "db_time_ms", "http_calls", "http_time_ms")
	assertCarriesRow(t, s, checkout, "shop_request", "queries", "last_statement")

	// The login's row is stored by now, and its query ends only here.
	visitShop(t, shopURL+"/finish-audit", http.StatusOK)
	s.awaitRows(`SELECT span_count, db_calls FROM requests WHERE url_path = '/login'`, "2|1")
	s.awaitCountedRows(shop, reporting{ignoredPath: "/finish-audit"}, 4)
	s.awaitRows(`SELECT statement FROM shop_query ORDER BY start_time`,
		"SELECT * FROM items WHERE id = $1", "INSERT INTO orders VALUES ($1)", "INSERT INTO audit VALUES ($1)")
	assert.EqualValues(t, 0, columnsOn(backend.awaitSpan("POST /login"), "requests")["db_calls"])
	assert.EqualValues(t, 1, columnsOn(backend.awaitSpan("INSERT INTO audit"), "requests")["db_calls"])

	assert.NotContains(t, shop.output(), `"log.level":"error"`, "the agent complains")
}

// assertCarriesRow checks that a root span has the same values as its row in the database.
func assertCarriesRow(t *testing.T, s *spanfold, root ptrace.Span, table string, columns ...string) {
	t.Helper()
	onSpan := columnsOn(root, table)
	for _, column := range columns {
		require.Contains(t, onSpan, column)
		stored := s.query(t, fmt.Sprintf("SELECT %s FROM %s WHERE request_id = ?", column, table), root.SpanID().String())
		assert.Equal(t, stored, []string{fmt.Sprint(onSpan[column])}, column)
	}
}
