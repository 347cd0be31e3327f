package storagetest

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
)

func (suite) TestEqualLogsAreAllKept(t *testing.T, d *Database) {
	logs, log := NewLog()
	log.SetTimestamp(At(1500 * time.Nanosecond))
	log.SetTraceID(TraceID(1))
	log.SetSpanID(SpanID(2))
	log.SetSeverityNumber(plog.SeverityNumberWarn2)
	log.Body().SetStr("low stock")
	log.Attributes().PutInt("left", 3)

	w := d.Open("")
	require.NoError(t, w.WriteLogs(t.Context(), logs))
	require.NoError(t, w.WriteLogs(t.Context(), logs))
	const want = "2026-03-01T12:00:00.000001Z|00000000000000000000000000000001|0000000000000002|shop|warn|low stock|3"
	assert.Equal(t, []string{want, want}, d.Rows("SELECT time, trace_id, span_id, service_name, severity, body, attributes ->> 'left' FROM logs"))
}

func (suite) TestErrorIsStoredOnce(t *testing.T, d *Database) {
	w := d.Open("")
	for _, ids := range [][]string{{"a", "a", "b"}, {"b", "c"}} {
		all := plog.NewLogs()
		for _, id := range ids {
			logs, log := NewLog()
			log.SetEventName("exception")
			log.Attributes().PutStr("elastic.id", id)
			log.Attributes().PutStr("exception.stacktrace", Stack)
			logs.ResourceLogs().MoveAndAppendTo(all.ResourceLogs())
		}
		require.NoError(t, w.WriteLogs(t.Context(), all))
	}
	assert.Equal(t, []string{"a|" + Stack, "b|" + Stack, "c|" + Stack},
		d.Rows("SELECT attributes ->> 'elastic.id', attributes ->> 'exception.stacktrace' FROM logs ORDER BY 1"))
}

func (suite) TestAwkwardLogIsStored(t *testing.T, d *Database) {
	logs, log := NewLog()
	log.SetObservedTimestamp(At(0))
	log.SetSeverityText("NOTICE")
	awkwardValues(log.Attributes())
	awkwardValues(log.Body().SetEmptyMap())

	require.NoError(t, d.Open("").WriteLogs(t.Context(), logs))
	assert.Equal(t, "2026-03-01T12:00:00.000000Z|NULL|notice", d.Row("SELECT time, trace_id, severity FROM logs"))
	d.requireAwkwardValues("attributes", "logs")
	d.requireAwkwardValues("body", "logs")
}
