package store

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pmetric"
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
