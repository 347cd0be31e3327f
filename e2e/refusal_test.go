package e2e

import (
	"database/sql"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

func (s *spanfold) execOnPostgres(script string) {
	s.t.Helper()
	db, err := sql.Open("pgx", s.database)
	require.NoError(s.t, err)
	defer func() { assert.NoError(s.t, db.Close()) }()
	_, err = db.Exec(script)
	require.NoError(s.t, err)
}

// refuseEverything answers all telemetry as PostgreSQL does near transaction-id wraparound.
// The table of rejected records stays writable, so a wrong verdict would show there.
func (s *spanfold) refuseEverything() (allow func()) {
	s.execOnPostgres(`CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
		RAISE 'database is not accepting commands to avoid wraparound data loss' USING ERRCODE = '54000'; END $$`)
	for _, table := range []string{"spanfold_spans", "spanfold_logs", "spanfold_points"} {
		s.execOnPostgres("CREATE TRIGGER refuse BEFORE INSERT ON " + table + " EXECUTE FUNCTION refuse()")
	}
	return func() { s.execOnPostgres("DROP FUNCTION refuse CASCADE") }
}

const storedAndRejected = `SELECT (SELECT count(*) FROM spans), (SELECT count(*) FROM logs), (SELECT count(*) FROM metrics),
	(SELECT count(*) FROM spanfold_rejected)`

func (s *spanfold) postWholeRequests(count int) {
	s.t.Helper()
	for n := range count {
		s.postEvents(metadataLine, ofRequest(n, transactionLine),
			ofRequest(n, queryLine(1, 10)), ofRequest(n, queryLine(2, 20)), ofRequest(n, queryLine(3, 5)))
	}
	s.postEvents(metadataLine, errorLine, metricsetLine)
}

func TestQueueOutlastsAPostgresThatRefusesEverything(t *testing.T) {
	const requests = 50
	s := newSpanfoldOnPostgres(t, pgtest.Database(t))
	s.env = append(s.env, "SPANFOLD_DEFINITIONS="+repoPath(t, "e2e/testdata/shop.yaml"))
	s.start()
	allow := s.refuseEverything()
	s.postWholeRequests(requests)
	s.awaitOutput("SQLSTATE 54000")
	assert.Equal(t, []string{"0|0|0|0"}, s.query(t, storedAndRejected))
	s.kill()

	s.start()
	s.awaitOutput("SQLSTATE 54000")
	allow()
	s.awaitRows(storedAndRejected, fmt.Sprintf("%d|1|1|0", 4*requests))
	s.assertWholeRequests(requests)
	s.stop()
}

func TestKafkaWorkerOutlastsAPostgresThatRefusesEverything(t *testing.T) {
	const requests = 20
	k := startKafka(t)
	gateway, worker := k.newGateway(), k.newWorker("worker", pgtest.Database(t))
	worker.env = append(worker.env, "SPANFOLD_DEFINITIONS="+repoPath(t, "e2e/testdata/shop.yaml"))
	worker.start()
	gateway.start()
	allow := worker.refuseEverything()
	gateway.postWholeRequests(requests)
	worker.awaitOutput("SQLSTATE 54000")

	allow()
	k.awaitNoLag()
	assert.Equal(t, []string{fmt.Sprintf("%d|1|1|0", 4*requests)}, worker.query(t, storedAndRejected))
	worker.assertWholeRequests(requests)
}

func TestRejectedRecordIsListedAndSentAgain(t *testing.T) {
	s := newSpanfoldOnPostgres(t, pgtest.Database(t))
	s.env = append(s.env, "SPANFOLD_DEFINITIONS="+repoPath(t, "e2e/testdata/shop.yaml"))
	expect := func(wantCode int, want string, args ...string) {
		t.Helper()
		out, code := s.run(append([]string{"rejected"}, args...)...)
		require.Equal(t, wantCode, code, out)
		require.Contains(t, out, want)
	}
	expect(1, "Spanfold has never written to it", "list")
	s.start()
	s.execOnPostgres("ALTER TABLE spanfold_spans ADD CONSTRAINT mine CHECK (duration_ns <> 20000000)")
	s.postWholeRequests(1)
	s.awaitRows(storedAndRejected, "3|1|1|1")
	s.awaitOutput("spanfold rejected")

	expect(0, "violates check constraint", "list")
	expect(0, "SELECT 2", "list", "--otlp")
	expect(1, "Stored: 0. Still rejected: 1.", "resend")
	s.execOnPostgres("ALTER TABLE spanfold_spans DROP CONSTRAINT mine")
	expect(1, "there is no rejected record 7", "resend", "7")
	expect(0, "Stored: 1. Still rejected: 0.", "resend", "1")
	expect(0, "There are no rejected records.", "list")
	s.assertWholeRequests(1)
}
