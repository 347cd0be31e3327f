package e2e

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var abuseSpans = flag.Int("abuse.spans", 0, "send this many spans in the tests of endless and rootless traces, with the default budgets")

const (
	spansAPost = 500
	// Peak resident MiB, with a state of 1 MiB each in the processor and the store, and with their defaults.
	smallStateBudget, defaultStateBudget = 250, 600
)

func spanLineOf(trace, id, parent, transaction int) string {
	return fmt.Sprintf(`{"span":{"name":"SELECT","type":"db","trace_id":"%032x","id":"%016x","parent_id":"%016x","transaction_id":"%016x",`+
		`"timestamp":%d,"duration":1}}`, trace, id, parent, transaction, requestStart)
}

func rootLineOf(trace, id int) string {
	return fmt.Sprintf(`{"transaction":{"name":"abuse","type":"request","trace_id":"%032x","id":"%016x",`+
		`"timestamp":%d,"duration":1,"span_count":{"started":1}}}`, trace, id, requestStart)
}

// floodWith sends line(1) to line(spans), with an ordinary request after each post. All must be
// stored within the budget, and the ordinary rows must be whole.
func floodWith(t *testing.T, spans int, line func(n int) string) (s *spanfold, sent int) {
	s, sent = newSpanfold(t), cmp.Or(*abuseSpans, spans)
	budget := defaultStateBudget
	if *abuseSpans == 0 {
		budget = smallStateBudget
		s.set("processors.log_definition.max_bytes", "1048576")
		s.set("exporters.sql.cache_bytes", "1048576")
	}
	s.start()
	posts := sent / spansAPost
	var slowest time.Duration
	for post := range posts {
		lines := []string{metadataLine}
		for i := range spansAPost {
			lines = append(lines, line(post*spansAPost+i+1))
		}
		began := time.Now()
		s.postEvents(lines...)
		s.postEvents(wholeRequest(1<<40 + int64(post)))
		slowest = max(slowest, time.Since(began))
	}
	t.Logf("slowest post: %s", slowest)
	s.assertPeakUnder(budget)
	assert.Equal(t, []string{fmt.Sprintf("%d|%d", posts*(spansAPost+3), posts)}, s.query(t,
		`SELECT (SELECT count(*) FROM spans), count(*) FROM requests WHERE request_name = 'GET /books' AND span_count = 3`))
	return s, posts * spansAPost
}

const foldedInParts = "A trace is too large to fold again"

func TestARequestThatNeverEndsLosesNoSpan(t *testing.T) {
	s, _ := floodWith(t, 30_000, func(n int) string {
		if n == 1 {
			return rootLineOf(1, 1)
		}
		return spanLineOf(1, n, 1, 1)
	})
	assert.Contains(t, s.output(), foldedInParts)
}

func TestEachRequestOfATraceThatNeverEndsGetsItsRow(t *testing.T) {
	s, sent := floodWith(t, 30_000, func(n int) string {
		if n%10 == 0 {
			return rootLineOf(1, n)
		}
		root := n - n%10 + 10
		return spanLineOf(1, n, root, root)
	})
	assert.Contains(t, s.output(), foldedInParts)
	assert.Equal(t, []string{strconv.Itoa(sent / 10)}, s.query(t, `SELECT count(*) FROM requests WHERE request_name = 'abuse' AND span_count = 10`))
}

func TestSpansThatKeepMovingToAnotherRequest(t *testing.T) {
	// Each post's spans name the first root, and the next post brings their true one.
	s, sent := floodWith(t, 30_000, func(n int) string {
		if n%spansAPost == 1 {
			return rootLineOf(1, n)
		}
		return spanLineOf(1, n, (n-1)/spansAPost*spansAPost+spansAPost+1, 1)
	})
	assert.Contains(t, s.output(), foldedInParts)
	assert.Equal(t, []string{strconv.Itoa(sent / spansAPost)}, s.query(t, `SELECT count(*) FROM requests WHERE request_name = 'abuse'`))
}

func TestAFloodOfTracesWithNoRoot(t *testing.T) {
	s, _ := floodWith(t, 40_000, func(n int) string { return spanLineOf(n, 2, 1, 1) })
	s.postEvents(metadataLine, rootLineOf(1, 1))
	assert.Equal(t, []string{"2"}, s.query(t, `SELECT span_count FROM requests WHERE request_name = 'abuse'`), "the oldest trace")
}

// surge posts streams of fresh requests, and counts them by their answers.
type surge struct {
	s                       *spanfold
	sent, accepted, refused atomic.Int64
}

const surgeRequests = 100

func (l *surge) post() {
	first := int(l.sent.Add(1)) * surgeRequests
	lines := []string{metadataLine}
	for trace := first; trace < first+surgeRequests; trace++ {
		lines = append(lines, spanLineOf(trace, 2, 1, 1), rootLineOf(trace, 1))
	}
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Post("http://"+l.s.intake+"/intake/v2/events", "application/x-ndjson", strings.NewReader(strings.Join(lines, "\n")))
	if !assert.NoError(l.s.t, err) {
		return
	}
	answer, err := io.ReadAll(response.Body)
	assert.NoError(l.s.t, cmp.Or(err, response.Body.Close()))
	if response.StatusCode == http.StatusAccepted {
		l.accepted.Add(1)
	} else if assert.Equal(l.s.t, http.StatusServiceUnavailable, response.StatusCode, "%s", answer) {
		l.refused.Add(1)
	}
}

func TestTwiceTheLoadThatTheStoreCanTake(t *testing.T) {
	s := newSpanfold(t)
	s.set("exporters.sql.max_waiting", "10000")
	s.start()
	load := surge{s: s}
	var senders sync.WaitGroup
	for range 16 {
		senders.Go(func() {
			for end := time.Now().Add(time.Second); time.Now().Before(end); {
				load.post()
			}
		})
	}
	senders.Wait()
	require.Zero(t, load.refused.Load(), "senders that wait for their answers are only slowed down")

	// These wait for no answer. The machine may have been busier before, so the rate rises until it is too much.
	for rate, seconds := 2*load.sent.Load(), 0; seconds < 2 || load.refused.Load() == 0; seconds++ {
		require.Less(t, seconds, 20, "nothing was refused")
		began := time.Now()
		for i := range rate {
			time.Sleep(time.Until(began.Add(time.Second * time.Duration(i) / time.Duration(rate))))
			senders.Go(load.post)
		}
		if load.refused.Load() == 0 {
			rate += rate / 2
		}
	}
	senders.Wait()
	t.Logf("%d posts accepted, %d refused", load.accepted.Load(), load.refused.Load())
	s.assertPeakUnder(defaultStateBudget)
	s.awaitOutput("max_waiting is 10000")
	stored := surgeRequests * (load.sent.Load() - load.refused.Load())
	assert.Equal(t, []string{fmt.Sprintf("%d|%d", stored, 2*stored)}, s.query(t, `SELECT count(*), (SELECT count(*) FROM spans) FROM requests`))
	s.postEvents(wholeRequest(1 << 40))
}
