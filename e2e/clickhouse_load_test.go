package e2e

import (
	"flag"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/spanfold/spanfold/internal/ingest/shop"
	"github.com/spanfold/spanfold/internal/testutil/chtest"
)

var loadTraces = flag.Int("clickhouse-load", 0, "how many traces TestClickHouseLoad sends")

const clickHouseSize = `SELECT sum(bytes_on_disk) FROM system.parts WHERE active AND database = currentDatabase()`

// TestClickHouseLoad reports the figures of docs/clickhouse.md. It asserts counts and answers, and no time.
// The upstream exporter has a queue in memory, and answers before its insert. sql is the default, and answers after it.
func TestClickHouseLoad(t *testing.T) {
	if *loadTraces == 0 {
		t.Skip("a measurement, on Linux: pass -clickhouse-load=300000")
	}
	server := chtest.New(t)
	engine := strconv.Itoa(server.PID())
	now := time.Now().Truncate(time.Minute)
	day := shop.New(shop.Options{Seed: 1, Traces: *loadTraces, From: now.Add(-24 * time.Hour), To: now})
	var bodies []string
	for body := range day.Bodies() {
		bodies = append(bodies, string(body))
	}
	events := float64(day.Truth.Events)
	measure := func(name string, s *spanfold, done string) {
		s.start()
		collectorBefore, engineBefore, began := cpuMicroseconds(t, s.pid()), cpuMicroseconds(t, engine), time.Now()
		var senders errgroup.Group
		senders.SetLimit(64)
		for _, body := range bodies {
			senders.Go(func() error { return send("http://"+s.intake+"/intake/v2/events", body) })
		}
		require.NoError(t, senders.Wait())
		elapsed := time.Since(began)
		for s.query(t, done)[0] != "1" {
			time.Sleep(3 * time.Second)
		}
		size, err := strconv.ParseFloat(s.query(t, clickHouseSize)[0], 64)
		require.NoError(t, err)
		t.Logf("%s: %.0f events a second; an event takes %.1f µs in the collector, %.1f µs in ClickHouse, and %.1f bytes", name, events/elapsed.Seconds(),
			(cpuMicroseconds(t, s.pid())-collectorBefore)/events, (cpuMicroseconds(t, engine)-engineBefore)/events, size/events)
	}

	upstream := newInstallation(t)
	upstream.database = server.Database(t)
	upstream.writeFile("upstream.yaml", fmt.Sprintf(upstreamConfig, upstream.database, upstream.clickHouseDatabase()))
	upstream.args = append(upstream.args, "--config", "upstream.yaml")
	measure("the upstream exporter", upstream, fmt.Sprintf(`SELECT count(*) = %d FROM otel_traces`, day.Truth.Spans))
	upstream.stop()
	upstream.execInClickHouse("DROP DATABASE " + upstream.clickHouseDatabase())

	s := newSpanfold(t)
	s.database = server.Database(t)
	s.env = []string{"SPANFOLD_DATABASE=" + s.database}
	s.set("exporters.sql.cache_bytes", "268435456")
	measure("sql", s, `SELECT count(*) = 0 FROM (SELECT 1 FROM spanfold_marks GROUP BY table_id, bucket HAVING max(changed) > max(summarized))`)
	assert.Equal(t, []string{strconv.Itoa(day.Truth.Spans)}, s.query(t, `SELECT sum(span_count) FROM requests`))
	for _, question := range day.Questions() {
		s.timeQuestion(question, engine)
	}
}

// upstreamConfig batches as config/clickhouse.yaml does, and has no processor.
const upstreamConfig = `
receivers: {elastic_intake: {}}
exporters:
  clickhouse:
    endpoint: %q
    database: %s
    timeout: 5m
    sending_queue: {sizer: items, queue_size: 50000, block_on_overflow: true, batch: {sizer: items, min_size: 10000, flush_timeout: 5s}}
service:
  telemetry: {metrics: {level: none}}
  pipelines:
    traces: {receivers: [elastic_intake], exporters: [clickhouse]}
    logs: {receivers: [elastic_intake], exporters: [clickhouse]}
`

// timeQuestion reports the median of three answers, and their mean time on a processor.
func (s *spanfold) timeQuestion(question shop.Question, engine string) {
	var times []time.Duration
	before := cpuMicroseconds(s.t, s.pid()) + cpuMicroseconds(s.t, engine)
	for range 3 {
		began := time.Now()
		status, answer := s.tryViewer(strings.TrimPrefix(question.Path(), "/api/v1/"))
		times = append(times, time.Since(began))
		require.Equal(s.t, http.StatusOK, status, answer)
		assert.NoError(s.t, question.Check([]byte(answer)))
	}
	slices.Sort(times)
	s.t.Logf("%-40s %5d ms, %5.0f ms of CPU", question.Name, times[1].Milliseconds(), (cpuMicroseconds(s.t, s.pid())+cpuMicroseconds(s.t, engine)-before)/3000)
}
