package e2e

import (
	"flag"
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/chtest"
)

var loadTraces = flag.Int("clickhouse-load", 0, "how many traces TestClickHouseLoad sends")

const (
	clickHouseSize       = `SELECT sum(bytes_on_disk) FROM system.parts WHERE active AND database = currentDatabase()`
	clickHouseSummarized = `SELECT count(*) = 0 FROM (SELECT 1 FROM spanfold_marks GROUP BY table_id, bucket HAVING max(changed) > max(summarized))`
)

// TestClickHouseLoad reports the figures of docs/performance.md. It asserts counts, and no time.
// The upstream exporter has a queue in memory, and answers before its insert. sql is the default, and answers after it.
func TestClickHouseLoad(t *testing.T) {
	if *loadTraces == 0 {
		t.Skip("a measurement, on Linux: pass -clickhouse-load=300000")
	}
	server := chtest.New(t)
	engine := strconv.Itoa(server.PID())
	bodies, truth := shopBodies(*loadTraces, 24*time.Hour)
	events := float64(truth.Events)
	measure := func(name string, s *spanfold, done string) {
		s.start()
		collectorBefore, engineBefore, began := cpuMicroseconds(t, s.pid()), cpuMicroseconds(t, engine), time.Now()
		s.sendAll(bodies)
		elapsed := time.Since(began)
		s.awaitDone(done)
		size, err := strconv.ParseFloat(s.query(t, clickHouseSize)[0], 64)
		require.NoError(t, err)
		t.Logf("%s: %.0f events a second; an event takes %.1f µs in the collector, %.1f µs in ClickHouse, and %.1f bytes", name, events/elapsed.Seconds(),
			(cpuMicroseconds(t, s.pid())-collectorBefore)/events, (cpuMicroseconds(t, engine)-engineBefore)/events, size/events)
	}

	upstream := newInstallation(t)
	upstream.database = server.Database(t)
	upstream.writeFile("upstream.yaml", fmt.Sprintf(upstreamConfig, upstream.database, upstream.clickHouseDatabase()))
	upstream.args = append(upstream.args, "--config", "upstream.yaml")
	measure("the upstream exporter", upstream, fmt.Sprintf(`SELECT count(*) = %d FROM otel_traces`, truth.Spans))
	upstream.stop()
	upstream.execInClickHouse("DROP DATABASE " + upstream.clickHouseDatabase())

	s := newSpanfold(t)
	s.database = server.Database(t)
	s.env = []string{"SPANFOLD_DATABASE=" + s.database}
	s.set("exporters.sql.cache_bytes", "268435456")
	measure("sql", s, clickHouseSummarized)
	assert.Equal(t, []string{strconv.Itoa(truth.Spans)}, s.query(t, `SELECT sum(span_count) FROM requests`))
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
