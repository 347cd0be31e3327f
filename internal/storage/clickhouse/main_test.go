package clickhouse_test

import (
	"context"
	"database/sql"
	"fmt"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	driver "github.com/ClickHouse/clickhouse-go/v2"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/maintain"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/settle"
	"github.com/spanfold/spanfold/internal/storage/storagetest"
	"github.com/spanfold/spanfold/internal/testutil/chtest"
)

func TestMain(m *testing.M) {
	settle.PassInterval, settle.RootWait, maintain.DropGrace = 50*time.Millisecond, 50*time.Millisecond, 0
	os.Exit(m.Run())
}

// database is an empty database, a user's connection to it, and its shards.
type database struct {
	*storagetest.Database
	user   *sql.DB
	shards []*cluster.Server
}

func newDatabase(tb testing.TB) *database { return databaseAt(tb, chtest.Database(tb)) }

func databaseAt(tb testing.TB, location string) *database {
	plain, err := url.Parse(location)
	require.NoError(tb, err)
	plain.RawQuery = ""
	options, err := driver.ParseDSN(plain.String())
	require.NoError(tb, err)
	parsed, err := cluster.Parse(location)
	require.NoError(tb, err)
	d := &database{user: driver.OpenDB(options)}
	d.shards, err = parsed.Shards(tb.Context())
	require.NoError(tb, err)
	tb.Cleanup(func() {
		require.NoError(tb, d.user.Close())
		require.NoError(tb, cluster.CloseAll(d.shards))
	})
	d.Database = &storagetest.Database{TB: tb, Hooks: storagetest.Hooks{
		Location: location,
		Query:    func(query string) []string { return storagetest.ScanRows(tb, d.user, inOurDialect(query)) },
		Settle:   func() { d.onShards(settle.AwaitSettled) },
		Summarize: func() {
			d.Settle()
			d.onShards(func(ctx context.Context, shard *cluster.Server) error { return maintain.Summarize(ctx, shard, 0) })
		},
		Refuse: d.refuse,
	}}
	return d
}

func (d *database) onShards(do func(context.Context, *cluster.Server) error) {
	d.TB.Helper()
	ctx, cancel := context.WithTimeout(d.TB.Context(), 2*time.Minute)
	defer cancel()
	for _, shard := range d.shards {
		if err := do(ctx, shard); !cluster.IsMissing(err) {
			require.NoError(d.TB, err)
		}
	}
}

// exec runs a statement on every shard. DB stands for the database.
func (d *database) exec(statement string) {
	d.TB.Helper()
	for _, shard := range d.shards {
		require.NoError(d.TB, shard.ExecText(d.TB.Context(), "test", strings.ReplaceAll(statement, "DB", shard.Database)))
	}
}

func (d *database) refuse(signal storage.Signal, text string) (allow func()) {
	target := map[storage.Signal]struct{ table, column string }{
		storage.Traces:  {"spanfold_spans", "name"},
		storage.Logs:    {"spanfold_logs", "body"},
		storage.Metrics: {"spanfold_points", "name"},
	}[signal]
	d.exec(fmt.Sprintf("ALTER TABLE DB.%s ADD CONSTRAINT refused CHECK '%s' != '' AND toString(%s) != '%[2]s'", target.table, text, target.column))
	return func() { d.exec("ALTER TABLE DB." + target.table + " DROP CONSTRAINT refused") }
}

var (
	jsonPath  = regexp.MustCompile(`(\w+)((?: ->>? (?:\d+|'[^']*'))+)`)
	jsonStep  = regexp.MustCompile(` ->>? (\d+|'[^']*')`)
	timestamp = regexp.MustCompile(`'(\d{4}-\d\d-\d\d)T([\d:.]+)Z'`)
)

// inOurDialect rewrites the suite's JSON operators and its literals of times.
func inOurDialect(query string) string {
	query = jsonPath.ReplaceAllStringFunc(query, func(path string) string {
		parts := jsonPath.FindStringSubmatch(path)
		arguments := parts[1]
		for _, step := range jsonStep.FindAllStringSubmatch(parts[2], -1) {
			arguments += ", " + step[1]
			if step[1][0] != '\'' {
				arguments += " + 1"
			}
		}
		return "JSONExtract(" + arguments + ", 'Nullable(String)')"
	})
	query = strings.ReplaceAll(query, "value, count FROM metrics", "coalesce(toString(int_value), toString(value)), count FROM metrics")
	return timestamp.ReplaceAllString(query, "toDateTime64('$1 $2', 6, 'UTC')")
}

func TestClickHouseConforms(t *testing.T) {
	storagetest.Run(t, func(tb testing.TB) storagetest.Hooks { return newDatabase(tb).Hooks })
}
