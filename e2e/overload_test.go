package e2e

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// surge posts streams of fresh requests, and counts what the answers say.
type surge struct {
	s                            *spanfold
	traces, events, refusedPosts atomic.Int64
}

const surgeTraces, surgeEvents = 50, 3 * surgeTraces

func (l *surge) post() {
	stream := metadataLine
	for range surgeTraces {
		stream += strings.TrimPrefix(wholeRequest(l.traces.Add(1)), metadataLine)
	}
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Post("http://"+l.s.intake+"/intake/v2/events?verbose", "application/x-ndjson", strings.NewReader(stream))
	if !assert.NoError(l.s.t, err) {
		return
	}
	var answer struct{ Accepted int64 }
	assert.NoError(l.s.t, errors.Join(json.NewDecoder(response.Body).Decode(&answer), response.Body.Close()))
	l.events.Add(answer.Accepted)
	if response.StatusCode != http.StatusAccepted {
		assert.Equal(l.s.t, http.StatusServiceUnavailable, response.StatusCode)
		l.refusedPosts.Add(1)
	}
}

// The test holds the store up with a lock, so that the excess does not depend on the
// machine's speed. The scenario `overload` of tools/bench measures a real race.
func TestLoadBeyondWhatTheStoreCanTakeIsRefusedAndAllElseIsStored(t *testing.T) {
	const postsThatFit = 16
	maxWaiting := fmt.Sprint(postsThatFit * surgeEvents)
	s := newSpanfold(t)
	s.set("exporters.sql.max_waiting", maxWaiting)
	s.start()
	load := surge{s: s}
	var senders sync.WaitGroup
	for range postsThatFit / 2 {
		senders.Go(func() {
			for range 5 {
				load.post()
			}
		})
	}
	senders.Wait()
	require.Zero(t, load.refusedPosts.Load(), "senders that wait for their answers are only slowed down")

	db, err := sql.Open("sqlite", s.database+"?_pragma=busy_timeout(30000)&_txlock=immediate")
	require.NoError(t, err)
	defer func() { assert.NoError(t, db.Close()) }()
	lock, err := db.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	for range 3 * postsThatFit {
		senders.Go(load.post)
	}
	s.awaitOutput("max_waiting is " + maxWaiting)
	require.NoError(t, lock.Rollback())
	senders.Wait()

	assert.Positive(t, load.refusedPosts.Load())
	assert.Equal(t, []string{fmt.Sprint(load.events.Load())}, s.query(t, `SELECT count(*) FROM spans`))
	assert.Equal(t, []string{"0"}, s.query(t, `SELECT count(*) FROM requests WHERE span_count != 3`))
	s.postEvents(wholeRequest(load.traces.Add(1)))
}

func TestALockThatOutlastsSQLitesOwnWaitLosesNothing(t *testing.T) {
	t.Parallel()
	const sqliteLockWait = 5 * time.Second
	s := newSpanfold(t)
	s.start()
	db, err := sql.Open("sqlite", s.database+"?_pragma=busy_timeout(30000)&_txlock=immediate")
	require.NoError(t, err)
	defer func() { assert.NoError(t, db.Close()) }()
	lock, err := db.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	var sender sync.WaitGroup
	load := surge{s: s}
	sender.Go(load.post)
	time.Sleep(sqliteLockWait + 2*time.Second)
	require.NoError(t, lock.Rollback())
	sender.Wait()
	assert.Zero(t, load.refusedPosts.Load())
	assert.Equal(t, []string{fmt.Sprint(surgeEvents)}, s.query(t, `SELECT count(*) FROM spans`))
}
