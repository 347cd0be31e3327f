package e2e

import (
	"database/sql"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// inTrace makes a stream of the lines, moved to the trace with that number.
func inTrace(number int64, lines ...string) string {
	return metadataLine + "\n" + strings.ReplaceAll(strings.Join(lines, "\n"), traceID, fmt.Sprintf(`"trace_id":"%032x"`, number))
}

func wholeRequest(number int64) string {
	return inTrace(number, queryLine(1, 10), queryLine(2, 20), transactionLine)
}

func (s *spanfold) offer(stream string) (status int, answer string) {
	s.t.Helper()
	return post(s.t, "http://"+s.intake+"/intake/v2/events", "application/x-ndjson", stream)
}

// steadyLoad is senders that each post one trace after the other, until a post fails or they are told to end.
type steadyLoad struct {
	senders sync.WaitGroup
	ending  atomic.Bool

	mu       sync.Mutex
	accepted []int64
	failures []string
}

func (s *spanfold) startLoad(numbers *atomic.Int64, stream func(number int64) string) *steadyLoad {
	l := &steadyLoad{}
	for range 4 {
		l.senders.Go(func() {
			client := http.Client{Timeout: patience, Transport: &http.Transport{}}
			defer client.CloseIdleConnections()
			for !l.ending.Load() {
				number := numbers.Add(1)
				response, err := client.Post("http://"+s.intake+"/intake/v2/events", "application/x-ndjson", strings.NewReader(stream(number)))
				if err == nil {
					_ = response.Body.Close() // the status is all that counts
					if response.StatusCode != http.StatusAccepted {
						err = errors.New(response.Status)
					}
				}
				l.note(number, err)
			}
		})
	}
	s.t.Cleanup(l.end)
	return l
}

func (l *steadyLoad) note(number int64, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil {
		l.failures = append(l.failures, err.Error())
		l.ending.Store(true)
		return
	}
	l.accepted = append(l.accepted, number)
}

func (l *steadyLoad) end() {
	l.ending.Store(true)
	l.senders.Wait()
}

func (l *steadyLoad) await(t *testing.T, traces int) {
	t.Helper()
	eventually(t, func(c *assert.CollectT) {
		l.mu.Lock()
		defer l.mu.Unlock()
		assert.GreaterOrEqual(c, len(l.accepted), traces, l.failures)
	})
}

func TestKillUnderLoadLosesNoAcknowledgedSpanAndLeavesNoRowShort(t *testing.T) {
	s := newSpanfold(t)
	s.env = []string{"SPANFOLD_DEFINITIONS=" + repoPath(t, "e2e/testdata/shop.yaml")}
	// Odd traces are whole at once. Even ones get their transaction only after the kills.
	stream := func(number int64) string {
		if number%2 == 1 {
			return wholeRequest(number)
		}
		return inTrace(number, queryLine(1, 10), queryLine(2, 20))
	}
	var numbers atomic.Int64
	var accepted []int64
	for range 3 {
		s.start()
		load := s.startLoad(&numbers, stream)
		load.await(t, 50)
		s.kill()
		load.end()
		accepted = append(accepted, load.accepted...)
	}

	s.start()
	var transactions, want []string
	for _, number := range accepted {
		if number%2 == 0 {
			transactions = append(transactions, strings.TrimPrefix(inTrace(number, transactionLine), metadataLine+"\n"))
		}
		want = append(want, fmt.Sprintf("%032x|3|30|2|SELECT 2|3|2", number))
	}
	s.postEvents(append([]string{metadataLine}, transactions...)...)
	assert.Subset(t, s.query(t, `
		SELECT trace_id, span_count, db_time_ms, queries, last_statement,
			(SELECT count(*) FROM spans WHERE trace_id = r.trace_id), (SELECT count(*) FROM shop_query WHERE trace_id = r.trace_id)
		FROM requests r JOIN shop_request USING (trace_id, request_id)`), want)
	assert.Empty(t, s.query(t, `SELECT trace_id FROM requests r WHERE span_count != (SELECT count(*) FROM spans WHERE trace_id = r.trace_id)`),
		"nor is the row of an unanswered request short")
	assert.Equal(t, []string{"ok"}, s.query(t, `PRAGMA integrity_check`))
}

func TestLockedDatabaseGives503UntilTheLockIsGone(t *testing.T) {
	t.Parallel() // it waits for the lock to time out
	s := newSpanfold(t)
	s.set("exporters.sql.timeout", "1s")
	s.start()
	s.postEvents(inTrace(1, queryLine(1, 10)))

	db, err := sql.Open("sqlite", s.database+"?_pragma=busy_timeout(30000)&_txlock=immediate")
	require.NoError(t, err)
	defer func() { assert.NoError(t, db.Close()) }()
	lock, err := db.BeginTx(t.Context(), nil)
	require.NoError(t, err)

	status, answer := s.offer(wholeRequest(1))
	assert.Equal(t, http.StatusServiceUnavailable, status, answer)
	s.awaitOutput("database " + s.database + ": another program holds the write lock")
	assert.Equal(t, []string{"1"}, s.query(t, `SELECT count(*) FROM spans`))

	require.NoError(t, lock.Rollback())
	s.postEvents(wholeRequest(1))
	assert.Equal(t, []string{"3|30"}, s.query(t, `SELECT span_count, db_time_ms FROM requests`))
	s.stop()
}
