package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/spanfold/spanfold/internal/testutil/chtest"
)

// newSpanfoldOnClickHouse is the default with the definition testdata/shop.yaml.
func newSpanfoldOnClickHouse(t *testing.T, database string) *spanfold {
	t.Helper()
	s := newSpanfold(t)
	s.database = database
	s.env = []string{"SPANFOLD_DATABASE=" + database, "SPANFOLD_DEFINITIONS=" + repoPath(t, "e2e/testdata/shop.yaml")}
	return s
}

// scrambledRequests has all lines of so many whole requests, each with an error, and a third of them twice.
func scrambledRequests(count int) []string {
	var lines []string
	timedError := strings.Replace(errorLine, inRequest, fmt.Sprintf(`%s,"timestamp":%d`, inRequest, requestStart), 1)
	for _, line := range []string{transactionLine, queryLine(1, 10), queryLine(2, 20), queryLine(3, 5), timedError} {
		lines = append(lines, strings.Split(ofRequests(count, line), "\n")...)
	}
	random := rand.New(rand.NewPCG(1, 2))
	shuffle := func() { random.Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] }) }
	shuffle()
	lines = append(lines, lines[:len(lines)/3]...)
	shuffle()
	return lines
}

func (s *spanfold) assertWholeRequestsWithErrors(count int) {
	s.t.Helper()
	s.assertWholeRequests(count)
	s.awaitRows(`SELECT (SELECT count(*) FROM logs), (SELECT sum(error_count) FROM requests), count(*), count(request_id) FROM errors`,
		fmt.Sprintf("%d|%[1]d|%[1]d|%[1]d", count))
}

// tryViewer returns the status and the body of an answer of the API.
func (s *spanfold) tryViewer(path string) (int, string) {
	s.t.Helper()
	response, err := http.Get("http://" + s.viewer + "/api/v1/" + path)
	require.NoError(s.t, err)
	body, err := io.ReadAll(response.Body)
	require.NoError(s.t, err)
	require.NoError(s.t, response.Body.Close())
	return response.StatusCode, string(body)
}

func TestClickHouseRowsAreRightAfterOneOfTwoWritersDies(t *testing.T) {
	const requests = 80
	database := chtest.Database(t)
	victim, survivor := newSpanfoldOnClickHouse(t, database), newSpanfoldOnClickHouse(t, database)
	survivor.start()
	victim.start()
	streams := slices.Collect(slices.Chunk(scrambledRequests(requests), 25))
	last := len(streams) - 4
	for i, lines := range streams[:last] {
		[]*spanfold{victim, survivor}[i%2].postEvents(append([]string{metadataLine}, lines...)...)
	}

	// The victim's last spans get their 202 and no rows, however quick it is.
	survivor.execInClickHouse(`ALTER TABLE spanfold_notes ADD CONSTRAINT stall CHECK 0`)
	victim.postEvents(append([]string{metadataLine}, slices.Concat(streams[last:]...)...)...)
	victim.kill()
	require.NotEqual(t, []string{fmt.Sprint(4 * requests)}, survivor.query(t, `SELECT sum(span_count) FROM requests`))
	survivor.execInClickHouse(`ALTER TABLE spanfold_notes DROP CONSTRAINT stall`)

	killed := time.Now()
	survivor.assertWholeRequestsWithErrors(requests)
	t.Logf("all views were right %.1f s after the kill", time.Since(killed).Seconds())
	survivor.stop()
}

func TestClickHouseKilledUnderLoadLosesAndDoublesNothingBehindAQueue(t *testing.T) {
	const requests = 400
	server := chtest.New(t)
	s := newSpanfoldOnClickHouse(t, server.Database(t))
	s.args = append(s.args, "--config", repoPath(t, "config/clickhouse-store.yaml"))
	s.start()
	// An insert of spans now stays open for a while after its rows have arrived.
	s.execInClickHouse(`CREATE MATERIALIZED VIEW slow ENGINE = Null AS SELECT sleep(2) AS slept FROM spanfold_spans`)

	var senders errgroup.Group
	senders.SetLimit(4)
	for lines := range slices.Chunk(scrambledRequests(requests), 100) {
		senders.Go(func() error {
			return send("http://"+s.intake+"/intake/v2/events", metadataLine+"\n"+strings.Join(lines, "\n"))
		})
	}
	require.NoError(t, senders.Wait())
	s.postEvents(metadataLine, queryLine(1, 10), transactionLine, queryLine(2, 20), queryLine(3, 5), errorLine)
	s.awaitRows(`SELECT count(*) > 0 FROM system.processes WHERE query LIKE 'INSERT INTO%spanfold_spans%'`, "1")
	server.Stop(t)
	s.awaitOutput("Will retry")
	s.kill()

	s.start() // without its database
	server.Start(t)
	s.execInClickHouse(`DROP VIEW slow`)
	s.awaitRows(`SELECT count(*) FROM spans`, fmt.Sprint(4*(requests+1)))
	s.assertWholeRequestsWithErrors(requests + 1)
	s.stop()
	assert.NotContains(t, s.output(), chtest.Password)
}

// withoutExamples drops the members that may name any of several equal calls.
func withoutExamples(value any) any {
	switch v := value.(type) {
	case map[string]any:
		for key, member := range v {
			v[key] = withoutExamples(member)
			if _, isExample := member.(map[string]any); isExample && (strings.Contains(key, "slow") || strings.Contains(key, "example")) {
				delete(v, key)
			}
		}
	case []any:
		for i := range v {
			v[i] = withoutExamples(v[i])
		}
	}
	return value
}

func TestTwoClickHouseShardsAnswerAsOneAndNeverAsAPart(t *testing.T) {
	const requests = 40
	cluster := chtest.NewCluster(t, 2)
	sharded, single := newSpanfoldOnClickHouse(t, cluster.Database(t)), newSpanfoldOnClickHouse(t, chtest.Database(t))
	for _, s := range []*spanfold{sharded, single} {
		s.start()
		s.postEvents(append([]string{metadataLine}, scrambledRequests(requests)...)...)
		s.assertWholeRequestsWithErrors(requests)
	}
	assert.Equal(t, []string{"1"}, sharded.query(t, fmt.Sprintf(`SELECT count(DISTINCT trace_id) BETWEEN 1 AND %d FROM spanfold_spans`, requests-1)),
		"the first shard has only some traces")

	start := time.UnixMicro(requestStart).UTC()
	within := func(length time.Duration) string {
		return url.Values{"from": {start.Add(-length).Format(time.RFC3339)}, "to": {start.Add(time.Minute).Format(time.RFC3339)}}.Encode()
	}
	questions := []string{
		"requests?sort=-duration_ms&limit=30&a.db.query.text=SELECT+2&" + within(time.Hour),
		"statistics?by=request_name&" + within(24*time.Hour),
		"statistics?by=a.db.query.text&pool=shop&" + within(time.Hour),
		"calls?by=statement&" + within(24*time.Hour),
		"explain?select=failed&" + within(time.Hour),
		"traces/0000000716cd43dd8448eb211c80319c",
	}
	for _, question := range questions {
		var answers [2]any
		for i, s := range []*spanfold{single, sharded} {
			status, body := s.tryViewer(question)
			require.Equal(t, http.StatusOK, status, "%s: %s", question, body)
			require.NoError(t, json.Unmarshal([]byte(body), &answers[i]))
		}
		assert.Equal(t, withoutExamples(answers[0]), withoutExamples(answers[1]), question)
	}

	cluster.Shards[1].Stop(t)
	for _, question := range []string{questions[0], questions[1], questions[5]} {
		status, body := sharded.tryViewer(question)
		assert.GreaterOrEqual(t, status, http.StatusInternalServerError, "%s: %s", question, body)
	}
	stream := metadataLine + "\n" + ofRequests(2*requests, queryLine(1, 10))
	status, answer := post(t, "http://"+sharded.intake+"/intake/v2/events", "application/x-ndjson", stream)
	assert.Equal(t, http.StatusServiceUnavailable, status, answer)

	cluster.Shards[1].Start(t)
	sharded.postUntilAccepted(scrambledRequests(2 * requests)...)
	sharded.assertWholeRequestsWithErrors(2 * requests)
	sharded.stop()
	assert.NotContains(t, sharded.output(), chtest.Password)
}

func TestCommandsWorkOnClickHouseBehindTLS(t *testing.T) {
	database := chtest.Database(t)
	secure, certificate := chtest.BehindTLS(t, database)
	untrusting := newSpanfoldOnClickHouse(t, secure)
	output, code := untrusting.run()
	assert.NotZero(t, code)
	assert.Contains(t, output, "certificate")
	assert.NotContains(t, output, chtest.Password)

	s := newSpanfoldOnClickHouse(t, secure+"&ca_file="+url.QueryEscape(certificate))
	s.database = database
	s.start()
	s.postEvents(metadataLine, transactionLine, queryLine(1, 10), queryLine(2, 20), queryLine(3, 5))
	s.stop() // an orderly end leaves no row to settle
	assert.Equal(t, []string{"3"}, s.query(t, `SELECT db_calls FROM requests`))
	assert.NotContains(t, s.output(), chtest.Password)

	output, code = s.run("trace", "0af7651916cd43dd8448eb211c80319c")
	require.Zero(t, code, output)
	assert.Contains(t, output, "GET /books")
	output, code = s.run("rebuild")
	require.Zero(t, code, output)
	s.assertWholeRequests(1)
}
