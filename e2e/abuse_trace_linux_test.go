package e2e

import (
	"cmp"
	"flag"
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

var abuseSpans = flag.Int("abuse.spans", 0, "measure the endless and rootless traces with this many spans, under the default budgets")

const spansAPost = 500

func spanLineOf(trace, id, parent, transaction int) string {
	return fmt.Sprintf(`{"span":{"name":"SELECT","type":"db","trace_id":"%032x","id":"%016x","parent_id":"%016x","transaction_id":"%016x",`+
		`"timestamp":%d,"duration":1}}`, trace, id, parent, transaction, requestStart)
}

// rootLineOf is a transaction of the trace 1.
func rootLineOf(id int) string {
	return fmt.Sprintf(`{"transaction":{"name":"abuse","type":"request","trace_id":"%032x","id":"%016x",`+
		`"timestamp":%d,"duration":1,"span_count":{"started":1}}}`, 1, id, requestStart)
}

// floodWith sends line(1) to line(spans), with an ordinary request after each post. All must be
// stored, and the ordinary rows must be whole. Tiny budgets let a small flood overflow them.
func floodWith(t *testing.T, spans int, line func(n int) string) (s *spanfold, sent int) {
	s, sent = newSpanfold(t), cmp.Or(*abuseSpans, spans)
	if *abuseSpans == 0 {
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
	t.Logf("slowest post: %s; peak resident size: %d MiB", slowest, s.peakResidentMiB())
	assert.Equal(t, []string{fmt.Sprintf("%d|%d", posts*(spansAPost+3), posts)}, s.query(t,
		`SELECT (SELECT count(*) FROM spans), count(*) FROM requests WHERE request_name = 'GET /books' AND span_count = 3`))
	return s, posts * spansAPost
}

const foldedInParts = "A trace is too large to fold again"

func TestARequestThatNeverEndsLosesNoSpan(t *testing.T) {
	s, _ := floodWith(t, 30_000, func(n int) string {
		if n == 1 {
			return rootLineOf(1)
		}
		return spanLineOf(1, n, 1, 1)
	})
	assert.Contains(t, s.output(), foldedInParts)
}

func TestEachRequestOfATraceThatNeverEndsGetsItsRow(t *testing.T) {
	s, sent := floodWith(t, 30_000, func(n int) string {
		if n%10 == 0 {
			return rootLineOf(n)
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
			return rootLineOf(n)
		}
		return spanLineOf(1, n, (n-1)/spansAPost*spansAPost+spansAPost+1, 1)
	})
	assert.Contains(t, s.output(), foldedInParts)
	assert.Equal(t, []string{strconv.Itoa(sent / spansAPost)}, s.query(t, `SELECT count(*) FROM requests WHERE request_name = 'abuse'`))
}

func TestAFloodOfTracesWithNoRoot(t *testing.T) {
	s, _ := floodWith(t, 40_000, func(n int) string { return spanLineOf(n, 2, 1, 1) })
	s.postEvents(metadataLine, rootLineOf(1))
	assert.Equal(t, []string{"2"}, s.query(t, `SELECT span_count FROM requests WHERE request_name = 'abuse'`), "the oldest trace")
}
