package store

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/storage"
)

// refuse has the database refuse the rows of a table for which a condition on "new" holds.
func (d *testDatabase) refuse(table, condition string) (allow func()) {
	if d.isPostgres() {
		d.exec(`CREATE OR REPLACE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'refused' USING ERRCODE = '54000'; END $$`)
		d.exec(fmt.Sprintf(`CREATE CONSTRAINT TRIGGER refuse AFTER INSERT ON %s INITIALLY DEFERRED FOR EACH ROW WHEN (%s) EXECUTE FUNCTION refuse()`, table, condition))
		return func() { d.exec("DROP TRIGGER refuse ON " + table) }
	}
	d.exec(fmt.Sprintf(`CREATE TRIGGER refuse_%s BEFORE INSERT ON %[1]s WHEN %s BEGIN SELECT RAISE(ABORT, 'refused'); END`, table, condition))
	return func() { d.exec("DROP TRIGGER refuse_" + table) }
}

func logsOf(bodies ...string) plog.Logs {
	all := plog.NewLogs()
	for _, body := range bodies {
		logs, log := newLog()
		log.Body().SetStr(body)
		logs.ResourceLogs().MoveAndAppendTo(all.ResourceLogs())
	}
	return all
}

func gaugeOf(values ...int64) pmetric.Metrics {
	metrics := pmetric.NewMetrics()
	metric := metrics.ResourceMetrics().AppendEmpty().ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
	metric.SetName("stock")
	points := metric.SetEmptyGauge().DataPoints()
	for _, value := range values {
		points.AppendEmpty().SetIntValue(value)
	}
	return metrics
}

func TestRefusedRecordsAreKeptAndSentAgain(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s := d.open(shopDefinition)
		allows := []func(){
			d.refuse("spanfold_spans", "new.span_id = 2"), d.refuse("spanfold_logs", "new.body = 'b'"), d.refuse("spanfold_points", "new.int_value = 2"),
		}
		write(t, s, cart, firstQuery, secondQuery)
		require.NoError(t, s.WriteLogs(t.Context(), logsOf("b")))
		require.NoError(t, s.WriteMetrics(t.Context(), gaugeOf(1, 2, 3, 4)))
		assert.Equal(t, "2|0|3", d.counts("spans", "logs", "metrics"))
		assert.Equal(t, []string{"traces|shop|GET /cart|" + traceText(traceID(1)), "logs|shop|NULL|NULL", "metrics|NULL|stock|NULL"},
			d.rows("SELECT signal, service_name, name, trace_id FROM spanfold_rejected WHERE cause LIKE '%refused%' ORDER BY id"))

		records, err := s.Rejected(t.Context(), 0, 10)
		require.NoError(t, err)
		require.Len(t, records, 3)
		for i, r := range records {
			assert.WithinDuration(t, time.Now(), r.Time, time.Hour)
			require.ErrorIs(t, s.Resend(t.Context(), r), storage.ErrRejected)
			allows[i]()
			require.NoError(t, s.Resend(t.Context(), r))
		}
		d.requireFullCart()
		assert.Equal(t, "1|4|0", d.counts("logs", "metrics", "spanfold_rejected"))
	})
}

func TestDatabaseThatRefusesEverythingRejectsNothing(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s := d.open(shopDefinition)
		for _, table := range []string{"spanfold_spans", "spanfold_logs", "spanfold_points"} {
			d.refuse(table, "TRUE")
		}
		requireRetryable(t, s.WriteTraces(t.Context(), tracesOf(cart)))
		requireRetryable(t, s.WriteLogs(t.Context(), logsOf("a", "b")))
		requireRetryable(t, s.WriteMetrics(t.Context(), gaugeOf(1)))
		assert.Equal(t, "0|0", d.counts("spanfold_rejected", "spanfold_traces"))
	})
}

func TestRejectedRecordsAreAnonymized(t *testing.T) {
	d := newDatabase(t)
	options := d.options(countingShop + statementColumn + "\n    anonymized: true")
	var err error
	options.Key, err = anonymize.NewKey(options.Pools, "secret", "")
	require.NoError(t, err)
	s := d.openWith(options)
	d.refuse("spanfold_spans", "new.span_id = 2")
	write(t, s, cart, firstQuery)
	otlp := d.row("SELECT otlp FROM spanfold_rejected")
	assert.Contains(t, otlp, string(options.Key.Hash("SELECT 1")))
	assert.NotContains(t, otlp, "SELECT 1")
}

func TestRejectedRecordsAreBoundedAndExpire(t *testing.T) {
	defer func(records, bytes int64) { maxRejectedRecords, maxRejectedBytes = records, bytes }(maxRejectedRecords, maxRejectedBytes)
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		maxRejectedRecords, maxRejectedBytes = 10, 1<<20
		s := d.open("")
		d.refuse("spanfold_points", "new.int_value > 1")
		require.NoError(t, s.WriteMetrics(t.Context(), gaugeOf(2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12)))
		assert.Equal(t, "3|11", d.row("SELECT min(id), max(id) FROM spanfold_rejected"))
		maxRejectedBytes = 1
		require.NoError(t, s.WriteMetrics(t.Context(), gaugeOf(13)))
		assert.Equal(t, "12", d.row("SELECT id FROM spanfold_rejected"))
		keepUp(t, s, retention{age: time.Minute}, time.Hour)
		assert.Equal(t, "0", d.counts("spanfold_rejected"))
	})
}

func TestDamagedTraceTakesNewSpans(t *testing.T) {
	for _, damage := range []string{"resource_id = 0", "attributes = '[1'", "flags = -1"} {
		eachDatabase(t, func(t *testing.T, d *testDatabase) {
			write(t, d.open(""), cart, testSpan{trace: 2, id: 7})
			d.exec("UPDATE spanfold_spans SET " + damage + " WHERE span_id = 7")
			write(t, d.open(""), firstQuery, testSpan{trace: 2, id: 8, parent: 7}, testSpan{trace: 2, id: 9, parent: 8, remoteParent: true})
			assert.Equal(t, "5|0", d.counts("spanfold_spans", "spanfold_rejected"))
			assert.Equal(t, []string{"2", "1", "1"}, d.rows("SELECT span_count FROM requests ORDER BY request_id"))
		})
	}
}
