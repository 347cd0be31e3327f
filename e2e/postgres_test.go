package e2e

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

func newSpanfoldOnPostgres(t *testing.T, database string) *spanfold {
	t.Helper()
	s := newSpanfold(t)
	s.args = append(s.args, "--config", repoPath(t, "config/postgres.yaml"))
	s.database, s.env = database, []string{"SPANFOLD_DATABASE=" + database}
	return s
}

// ofRequest moves a line to the nth of many traces.
func ofRequest(n int, line string) string {
	return strings.Replace(line, `"trace_id":"0af76519`, fmt.Sprintf(`"trace_id":"%08x`, n), 1)
}

// ofRequests has the line once for each of so many requests.
func ofRequests(count int, line string) string {
	lines := make([]string, count)
	for n := range lines {
		lines[n] = ofRequest(n, line)
	}
	return strings.Join(lines, "\n")
}

// assertWholeRequests expects so many requests under testdata/shop.yaml, each with
// its transaction and its queries of 10, 20 and 5 ms.
func (s *spanfold) assertWholeRequests(count int) {
	s.t.Helper()
	assert.Equal(s.t, []string{fmt.Sprintf("%d|%[1]d", 4*count)},
		s.query(s.t, `SELECT count(*), count(DISTINCT (trace_id, span_id)) FROM spans`))
	s.assertSettled(`SELECT count(*), span_count, db_calls, db_time_ms, queries, last_statement
		FROM requests FULL JOIN shop_request USING (trace_id, request_id) GROUP BY 2, 3, 4, 5, 6`, fmt.Sprintf("%d|4|3|35|3|SELECT 3", count))
	s.assertSettled(`SELECT count(*) FROM shop_query`, fmt.Sprint(3*count))
	s.assertSettled(`SELECT (SELECT sum(count) FROM requests_statistics), (SELECT sum(count) FROM calls_statistics)`, fmt.Sprint(count, "|", 3*count))
}

func TestPostgresQueueOutlastsAnOutageAndACrashInIt(t *testing.T) {
	const requests = 50 // more calls than the queue has consumers, so some are taken and some wait
	server := pgtest.New(t)
	s := newSpanfoldOnPostgres(t, server.Database(t))
	s.env = append(s.env, "SPANFOLD_DEFINITIONS="+repoPath(t, "e2e/testdata/shop.yaml"))
	const counts = `SELECT (SELECT count(*) FROM spans), (SELECT count(*) FROM logs), (SELECT count(*) FROM metrics)`

	s.start()
	s.postEvents(metadataLine, ofRequests(requests, queryLine(1, 10)))
	s.awaitRows(counts, fmt.Sprintf("%d|0|0", requests))

	server.Stop(t)
	for n := range requests {
		s.postEvents(metadataLine, ofRequest(n, transactionLine))
	}
	s.postEvents(metadataLine, errorLine, metricsetLine)
	s.awaitOutput("Will retry")
	s.kill()

	s.start()
	s.postEvents(metadataLine, ofRequests(requests, queryLine(2, 20)))
	s.stop() // nor does an orderly end give up the queue

	s.start()
	s.postEvents(metadataLine, ofRequests(requests, queryLine(3, 5)))
	server.Start(t)
	s.awaitRows(counts, fmt.Sprintf("%d|1|1", 4*requests))
	s.assertWholeRequests(requests)
	s.stop()
	assert.NotContains(t, s.output(), pgtest.Password)
}

func TestPostgresQueueSharesCommits(t *testing.T) {
	const requests = 60
	s := newSpanfoldOnPostgres(t, pgtest.Database(t))
	s.start()
	s.postEvents(metadataLine, transactionLine)
	s.awaitRows(`SELECT count(*) FROM requests`, "1")

	release := s.lockTable("requests")
	for n := range requests {
		s.postEvents(metadataLine, ofRequest(n, transactionLine))
	}
	release()
	s.awaitRows(`SELECT count(*) FROM requests`, fmt.Sprint(requests+1))
	// xmin is the transaction that wrote a row.
	assert.Equal(t, []string{"true"}, s.query(t, `SELECT count(DISTINCT xmin::text) < count(*) * 3 / 4 FROM spanfold_traces`))
}

func (s *spanfold) lockTable(name string) (release func()) {
	s.t.Helper()
	db, err := sql.Open("pgx", s.database)
	require.NoError(s.t, err)
	s.t.Cleanup(func() { assert.NoError(s.t, db.Close()) })
	tx, err := db.BeginTx(s.t.Context(), nil)
	require.NoError(s.t, err)
	_, err = tx.Exec("LOCK TABLE " + name)
	require.NoError(s.t, err)
	return func() { require.NoError(s.t, tx.Rollback()) }
}
