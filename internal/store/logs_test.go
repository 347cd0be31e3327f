package store

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
)

func newLog() (plog.Logs, plog.LogRecord) {
	logs := plog.NewLogs()
	rl := logs.ResourceLogs().AppendEmpty()
	rl.Resource().Attributes().PutStr("service.name", "shop")
	return logs, rl.ScopeLogs().AppendEmpty().LogRecords().AppendEmpty()
}

func TestEqualLogsAreAllKept(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		logs, log := newLog()
		log.SetTimestamp(at(1500 * time.Nanosecond))
		log.SetTraceID(traceID(1))
		log.SetSpanID(spanID(2))
		log.SetSeverityNumber(plog.SeverityNumberWarn2)
		log.Body().SetStr("low stock")
		log.Attributes().PutInt("left", 3)

		s := d.open("")
		require.NoError(t, s.WriteLogs(t.Context(), logs))
		require.NoError(t, s.WriteLogs(t.Context(), logs))
		const want = "2026-03-01T12:00:00.000001Z|00000000000000000000000000000001|0000000000000002|shop|warn|low stock|3"
		assert.Equal(t, []string{want, want}, d.rows("SELECT time, trace_id, span_id, service_name, severity, body, attributes ->> 'left' FROM logs"))
	})
}

func TestErrorIsStoredOnce(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s := d.open("")
		for _, ids := range [][]string{{"a", "a", "b"}, {"b", "c"}} {
			all := plog.NewLogs()
			for _, id := range ids {
				logs, log := newLog()
				log.SetEventName("exception")
				log.Attributes().PutStr("elastic.id", id)
				log.Attributes().PutStr("exception.stacktrace", stack)
				logs.ResourceLogs().MoveAndAppendTo(all.ResourceLogs())
			}
			require.NoError(t, s.WriteLogs(t.Context(), all))
		}
		assert.Equal(t, []string{"a|" + stack, "b|" + stack, "c|" + stack},
			d.rows("SELECT attributes ->> 'elastic.id', attributes ->> 'exception.stacktrace' FROM logs ORDER BY 1"))
	})
}

func TestAwkwardLogIsStored(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		logs, log := newLog()
		log.SetObservedTimestamp(at(0))
		log.SetSeverityText("NOTICE")
		awkwardValues(log.Attributes())
		awkwardValues(log.Body().SetEmptyMap())

		require.NoError(t, d.open("").WriteLogs(t.Context(), logs))
		assert.Equal(t, "2026-03-01T12:00:00.000000Z|NULL|notice", d.row("SELECT time, trace_id, severity FROM logs"))
		d.requireAwkwardValues("attributes", "logs")
		d.requireAwkwardValues("body", "logs")
	})
}
