package e2e

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/spanfold/spanfold/internal/ingest/shop"
	"github.com/spanfold/spanfold/internal/testutil/chtest"
	"github.com/spanfold/spanfold/internal/testutil/kafkatest"
	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

var kafkaTraces = flag.Int("kafka-load", 0, "how many traces TestKafkaLoad sends")

// TestKafkaLoad reports the figures of docs/scaling.md. It asserts counts, and no time.
// The worker starts with all events waiting, as one that is the bottleneck would find them.
func TestKafkaLoad(t *testing.T) {
	if *kafkaTraces == 0 {
		t.Skip("a measurement, on Linux: pass -kafka-load=100000")
	}
	broker := kafkatest.New(t)
	t.Run("postgres", func(t *testing.T) {
		measureKafka(t, broker, measuredDatabase{
			url: pgtest.New(t).Database(t), cpu: (*spanfold).postgresMicroseconds,
			size:       `SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables`,
			summarized: `SELECT (count(*) = 0)::int FROM spanfold_marks`,
		})
	})
	t.Run("clickhouse", func(t *testing.T) {
		server := chtest.New(t)
		measureKafka(t, broker, measuredDatabase{
			url: server.Database(t), cpu: func(*spanfold) float64 { return cpuMicroseconds(t, strconv.Itoa(server.PID())) },
			size: clickHouseSize, summarized: clickHouseSummarized,
		})
	})
}

type measuredDatabase struct {
	url string
	cpu func(worker *spanfold) (microseconds float64)
	// size is a query for the bytes of its tables, and summarized one that gives 1 once the background work is done.
	size, summarized string
}

func measureKafka(t *testing.T, broker *kafkatest.Broker, database measuredDatabase) {
	k := kafkaAt(t, broker.Addresses())
	gateway, worker := k.newGateway(), k.newWorker("worker", database.url)
	streams, truth := shopBodies(*kafkaTraces, time.Minute)
	events, spans := truth.Events, truth.Spans
	report := func(what string, total float64, unit string) {
		t.Logf("%-10s %6.1f %s an event", what, total/float64(events), unit)
	}
	t.Logf("%d events, %d of them spans", events, spans)
	report("NDJSON", float64(len(strings.Join(streams, ""))), "bytes")

	gateway.start()
	before, brokerBefore := cpuMicroseconds(t, gateway.pid()), cpuMicroseconds(t, strconv.Itoa(broker.PID()))
	gateway.sendAll(streams)
	report("gateway", cpuMicroseconds(t, gateway.pid())-before, "µs")
	gateway.stop()

	worker.start()
	before = cpuMicroseconds(t, worker.pid())
	databaseBefore := database.cpu(worker)
	started := time.Now()
	k.awaitNoLag()
	report("elapsed", float64(time.Since(started).Microseconds()), "µs")
	worker.awaitDone(database.summarized)
	report("worker", cpuMicroseconds(t, worker.pid())-before, "µs")
	report("database", database.cpu(worker)-databaseBefore, "µs")
	report("broker", cpuMicroseconds(t, strconv.Itoa(broker.PID()))-brokerBefore, "µs")
	assert.Equal(t, []string{strconv.Itoa(spans)}, worker.query(t, `SELECT count(*) FROM spans`))

	logs, err := k.admin.DescribeAllLogDirs(t.Context(), nil)
	require.NoError(t, err)
	for broker, folders := range logs {
		report(fmt.Sprint("broker ", broker), float64(folders.Size()), "bytes")
	}
	size, err := strconv.ParseFloat(worker.query(t, database.size)[0], 64)
	require.NoError(t, err)
	report("tables", size, "bytes")
}

// shopBodies returns the requests of a made-up shop's agents, for a period that ends now.
func shopBodies(traces int, period time.Duration) (bodies []string, truth shop.Truth) {
	now := time.Now().Truncate(time.Minute)
	traffic := shop.New(shop.Options{Seed: 1, Traces: traces, From: now.Add(-period), To: now})
	for body := range traffic.Bodies() {
		bodies = append(bodies, string(body))
	}
	return bodies, traffic.Truth
}

func (s *spanfold) sendAll(bodies []string) {
	s.t.Helper()
	var senders errgroup.Group
	senders.SetLimit(64)
	for _, body := range bodies {
		senders.Go(func() error { return send("http://"+s.intake+"/intake/v2/events", body) })
	}
	require.NoError(s.t, senders.Wait())
}

// awaitDone waits until a query gives 1. It asks seldom, since its own work counts in a measurement.
func (s *spanfold) awaitDone(query string) {
	for s.query(s.t, query)[0] != "1" {
		time.Sleep(3 * time.Second)
	}
}

func send(url, stream string) error {
	response, err := http.Post(url, "application/x-ndjson", strings.NewReader(stream)) //nolint:gosec // the test's own server
	if err != nil {
		return err
	}
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusAccepted {
		err = fmt.Errorf("%s: %s", response.Status, answer)
	}
	return cmp.Or(err, response.Body.Close())
}

func (p *process) pid() string { return strconv.Itoa(p.cmd.Process.Pid) }

// cpuMicroseconds is the user and system time of a process and of its ended children.
func cpuMicroseconds(t *testing.T, pid string) (total float64) {
	t.Helper()
	stat, err := os.ReadFile("/proc/" + pid + "/stat")
	if os.IsNotExist(err) {
		return 0 // it has ended, and counts for its parent
	}
	require.NoError(t, err)
	_, afterName, _ := strings.Cut(string(stat), ") ")
	for _, field := range strings.Fields(afterName)[11:15] {
		ticks, err := strconv.ParseFloat(field, 64)
		require.NoError(t, err)
		total += ticks * 10_000
	}
	return total
}

func (s *spanfold) postgresMicroseconds() (total float64) {
	s.t.Helper()
	for _, pid := range s.query(s.t, `SELECT pid::text FROM pg_stat_activity UNION ALL SELECT split_part(pg_read_file('postmaster.pid'), E'\n', 1)`) {
		total += cpuMicroseconds(s.t, pid)
	}
	return total
}
