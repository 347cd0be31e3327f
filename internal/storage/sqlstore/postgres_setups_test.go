package sqlstore_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

// withoutReplicaIdentity lists the tables that would refuse UPDATE and DELETE in a publication.
const withoutReplicaIdentity = `SELECT relname FROM pg_class c
	WHERE relnamespace = 'public'::regnamespace AND relkind = 'r' AND relreplident <> 'f' AND NOT EXISTS (
		SELECT FROM pg_index WHERE indrelid = c.oid AND (indisprimary AND relreplident = 'd' OR indisreplident))`

func TestAllTablesMayBePublished(t *testing.T) {
	d := sqltest.Postgres(t)
	d.Exec("CREATE PUBLICATION everything FOR ALL TABLES")
	writeRound(t, d.Open(st.ShopDefinition), 0, 3)
	assert.Empty(t, d.Rows(withoutReplicaIdentity))

	d.Maintain(retention.Limits{}, time.Hour)
	d.Maintain(retention.Limits{Age: time.Minute}, time.Hour)
	assert.Equal(t, "0|0|0|0", d.Counts("spans", "logs", "errors", "metrics"))
	assert.Equal(t, "3", d.Row("SELECT sum(count) FROM shop_statistics"))
}

const (
	fewFlags = `columns:
  - {name: queries, take: count, when: 'true', measure: true}
  - {name: first, value: span.name, type: string, take: first, dimension: true}`
	otherFlags = `columns:
  - {name: queries, take: count, when: 'true', measure: [max]}
  - {name: first, value: span.name, type: string, take: first}
  - {name: 'a $$ b', value: span.name, type: string, take: last, dimension: true}`
)

func TestUsersViewOnStatisticsSurvivesNewFlags(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		require.NoError(t, d.Open(fewFlags).Close())
		d.Exec("CREATE VIEW mine AS SELECT bucket, count, queries_sum FROM shop_statistics")
		for _, flags := range []string{otherFlags, fewFlags, otherFlags} {
			s := d.Open(flags)
			st.Write(t, s, st.Cart, st.FirstQuery)
			require.NoError(t, s.Close())
			assert.Equal(t, "1|2", d.Row("SELECT count, queries_sum FROM mine"))
		}
		assert.Equal(t, d.Row(`SELECT "a $$ b", queries FROM shop_request`), d.Row(`SELECT "a $$ b", queries_max FROM shop_statistics`))
	})
}

func TestGrantsOnStatisticsSurviveNewFlags(t *testing.T) {
	for grant, check := range map[string]string{
		"SELECT":         "has_table_privilege('pg_monitor', 'shop_statistics', 'SELECT')",
		"SELECT (count)": "has_column_privilege('pg_monitor', 'shop_statistics', 'count', 'SELECT')",
	} {
		d := sqltest.Postgres(t)
		st.Write(t, d.Open(fewFlags), st.Cart)
		d.Exec("GRANT " + grant + " ON shop_statistics TO pg_monitor")
		d.Open(otherFlags)
		assert.Equal(t, "1", d.Row("SELECT "+check+"::int"))
		assert.Equal(t, "NULL|1", d.Row("SELECT first, queries_max FROM shop_statistics"), "a column that is no longer flagged stays")
	}
}

func TestTimeFiltersReadOnlyTheirBlocks(t *testing.T) {
	d := sqltest.Postgres(t)
	old, err := d.Pool().Connect(t.Context())
	require.NoError(t, err)
	require.NoError(t, schema.Migrate(t.Context(), old, old.DB.SQL().Migrations))
	require.NoError(t, old.Close())
	// A record a second, in some 30 MB a table.
	const seconds = `(1772323200::bigint + i) * 1000000000`
	const from = ` repeat(' ', 900) || '{}' FROM generate_series(1, 30000) i`
	d.Exec(`INSERT INTO spanfold_traces (id, trace_id, span_count, has_root, created_at, arrived_at) VALUES (1, 'a', 1, FALSE, 0, 0);
		INSERT INTO spanfold_series (id, resource_id, scope_id, name, type, attributes, used_at) VALUES (1, 1, 1, 'a', 'gauge', '{}', 0);
		INSERT INTO spanfold_error_groups VALUES (1, 0, 'shop', '', '');
		INSERT INTO spanfold_spans (trace, span_id, resource_id, scope_id, name, kind, start_ns, duration_ns, status, flags, attributes)
		SELECT 1, i, 1, 1, 'a', 0, ` + seconds + `, 0, 0, 0,` + from + `;
		INSERT INTO spanfold_points (series_id, time_ns, arrived_at, data) SELECT 1, ` + seconds + `, 0,` + from + `;
		INSERT INTO spanfold_errors (group_id, time_ns, resource_id, arrived_at, message) SELECT 1, ` + seconds + `, 1, 0,` + from + `;
		ANALYZE`)
	d.Open("")

	for view, column := range map[string]string{"spans": "start_time", "metrics": "time", "errors": "time"} {
		// As Grafana's $__timeFilter writes it.
		query := fmt.Sprintf("SELECT count(*) FROM %s WHERE %s BETWEEN '2026-03-01T01:00:00Z' AND '2026-03-01T01:00:59.5Z'", view, column)
		assert.Equal(t, "60", d.Row(query))
		require.EventuallyWithT(t, func(c *assert.CollectT) {
			plan := strings.Join(d.Rows("EXPLAIN ANALYZE "+query), "\n")
			assert.Regexp(c, `Heap Blocks: lossy=(128|256)\b`, plan)
		}, time.Minute, 200*time.Millisecond)
	}
}

func TestViewsShowTimesToTheMicrosecondInAnyZone(t *testing.T) {
	d := sqltest.Postgres(t)
	d.Open("")
	d.User.SetMaxOpenConns(1)
	d.Exec("SET TIME ZONE 'America/New_York'")
	for _, ns := range []int64{0, 1772953200_000_001_999, math.MaxInt64} {
		want := time.Unix(0, ns).UTC().Format("2006-01-02T15:04:05.000000Z")
		assert.Equal(t, "1", d.Row(fmt.Sprintf("SELECT (spanfold_time(%d) = '%s')::int", ns, want)), want)
	}
}

func TestStuckRetentionDoesNotHoldUpWrites(t *testing.T) {
	d := sqltest.Postgres(t)
	options := d.Options("")
	options.Retention = time.Hour
	s := d.OpenWith(options)
	st.Write(t, s, st.Cart)
	// Deleting a trace waits for this lock, which a write does not need.
	blocker, err := d.User.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	_, err = blocker.ExecContext(t.Context(), "LOCK TABLE spanfold_archived_summaries IN SHARE MODE")
	require.NoError(t, err)
	d.Exec("UPDATE spanfold_traces SET created_at = 1, arrived_at = 1")
	const waiting = "SELECT count(*) FROM pg_locks WHERE relation = 'spanfold_archived_summaries'::regclass AND NOT granted"
	require.Eventually(t, func() bool { return d.Row(waiting) == "1" }, time.Minute, 10*time.Millisecond)

	st.Write(t, s, st.Span{Trace: 2, ID: 1})
	assert.Equal(t, "1", d.Row(waiting), "the write has not waited for retention to give up")
	require.NoError(t, blocker.Rollback())
	require.Eventually(t, func() bool { return d.Counts("spans") == "1" }, time.Minute, 10*time.Millisecond)
}
