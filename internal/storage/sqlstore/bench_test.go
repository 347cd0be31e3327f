//go:build unix

package sqlstore_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
	"github.com/spanfold/spanfold/internal/testutil/cputime"
)

// docs/performance.md describes the method of these benchmarks.
const (
	benchCallers = 8
	// callEvents is the size of the receivers' batches.
	callEvents = 512
	// roundEvents is how many events are decoded ahead and then written: one b.N.
	roundEvents = 2 * benchCallers * callEvents
	// bareEvents is how many events the bare insert commits at once.
	bareEvents = benchCallers * callEvents / 2
)

// cost is the time by the clock, and the CPU time of this process.
type cost struct{ clock, cpu time.Duration }

func (c *cost) add(work func()) {
	runtime.GC() // what prepared the work is not part of it
	start, before := time.Now(), cputime.Used()
	work()
	c.clock, c.cpu = c.clock+time.Since(start), c.cpu+cputime.Used()-before
}

func (c *cost) report(b *testing.B, prefix string, events int) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(events)/c.clock.Seconds(), prefix+"events/s")
	b.ReportMetric(float64(c.cpu.Microseconds())/float64(events), prefix+"cpu-µs/event")
}

// load writes the backend agents' recordings to a store, a round at a time.
type load struct {
	store      storage.Writer
	recordings []recording
	passes     int
}

func newLoad(b *testing.B, d *sqltest.Database, shop string) *load {
	return &load{store: d.Open(shop), recordings: recordings(b, benchRecordings(), "^(node|python|go)")}
}

func (l *load) round(b *testing.B, spent *cost) (events int) {
	var batches []ingest.Batch
	for ; events < roundEvents; l.passes++ {
		more, _ := replay(b, l.recordings, l.passes)
		for _, batch := range more {
			batches, events = append(batches, batch), events+eventsIn(batch)
		}
	}
	calls := make(chan ingest.Batch, len(batches))
	for _, batch := range joined(batches, callEvents) {
		calls <- batch
	}
	close(calls)
	spent.add(func() {
		var callers sync.WaitGroup
		for range benchCallers {
			callers.Go(func() {
				for batch := range calls {
					var signals sync.WaitGroup // at once, as the receivers hand them to a store
					for _, write := range writesOf(b.Context(), l.store, batch) {
						signals.Go(func() { assert.NoError(b, write()) })
					}
					signals.Wait()
				}
			})
		}
		callers.Wait()
	})
	return events
}

// BenchmarkStore measures encoding, folding and the commit, beside a bare insert of
// the rows that came of it.
func BenchmarkStore(b *testing.B) {
	b.Run("sqlite", func(b *testing.B) { benchmarkStore(b, sqltest.SQLite(b)) })
	b.Run("postgres", func(b *testing.B) { benchmarkStore(b, sqltest.Postgres(b)) })
}

// The two take turns, so that their ratio holds on a busy machine. A first run gives the bare insert its rows.
func benchmarkStore(b *testing.B, d *sqltest.Database) {
	var ours, bare, unmeasured cost
	var events int
	model, bareTarget := d.Another(), d.Another()
	l := newLoad(b, model, "")
	for range b.N {
		events += l.round(b, &unmeasured)
	}
	require.NoError(b, l.store.Close())
	commits := max(events/bareEvents, 1)
	commitBare := bareInsert(b, model, bareTarget, commits)
	l = newLoad(b, d, "")
	for round := range b.N {
		l.round(b, &ours)
		bare.add(func() {
			for i := commits * round / b.N; i < commits*(round+1)/b.N; i++ {
				commitBare(i)
			}
		})
	}
	require.Equal(b, d.Row("SELECT count(*) FROM spans"), bareTarget.Row("SELECT count(*) FROM spans"))
	ours.report(b, "", events)
	bare.report(b, "bare-", events)
	b.ReportMetric(100*bare.clock.Seconds()/ours.clock.Seconds(), "%-of-bare")
}

// BenchmarkGrowth measures b.N rounds twice: after as many were stored, and after ten times as many.
func BenchmarkGrowth(b *testing.B) {
	l := newLoad(b, sqltest.SQLite(b), "")
	rounds := func(n int) (spent cost, events int) {
		for range n {
			events += l.round(b, &spent)
		}
		return spent, events
	}
	var stored int
	for _, before := range []int{1, 8} {
		_, filled := rounds(before * b.N)
		spent, events := rounds(b.N)
		spent.report(b, fmt.Sprintf("at-%dk-", (stored+filled)/1000), events)
		stored += filled + events
	}
}

// BenchmarkColumns adds a pool that gives every request a row, with all columns but one NULL.
func BenchmarkColumns(b *testing.B) {
	for _, columns := range []int{10, 100} {
		b.Run(fmt.Sprint(columns), func(b *testing.B) {
			lines := []string{"columns:", "- {name: c0, value: span.name, type: string, from: root}"}
			for i := 1; i < columns; i++ {
				lines = append(lines, fmt.Sprintf(`- {name: c%d, value: 'span.attributes["labels.value%d"]', type: string}`, i, i))
			}
			var spent cost
			var events int
			for l := newLoad(b, sqltest.SQLite(b), strings.Join(lines, "\n")); b.Loop(); {
				events += l.round(b, &spent)
			}
			spent.report(b, "", events)
		})
	}
}

// BenchmarkSmallCommits has one caller write each recording by itself, so that no calls share a commit.
func BenchmarkSmallCommits(b *testing.B) {
	l := newLoad(b, sqltest.SQLite(b), "")
	var spent cost
	var events int
	for ; b.Loop(); l.passes++ {
		batches, _ := replay(b, l.recordings, l.passes)
		spent.add(func() {
			for _, batch := range batches {
				require.NoError(b, writeBatch(b.Context(), l.store, batch))
				events += eventsIn(batch)
			}
		})
	}
	spent.report(b, "", events)
}

// BenchmarkWideSpan writes a span with very many attributes. Their cost must not grow with their number.
func BenchmarkWideSpan(b *testing.B) {
	for _, width := range []int{1000, 10_000, 100_000} {
		b.Run(fmt.Sprint(width), func(b *testing.B) {
			labels := map[string]any{}
			for i := range width {
				labels[fmt.Sprint("labels.key", i)] = i
			}
			s, traces := sqltest.SQLite(b).Open(st.ShopDefinition), st.TracesOf(st.Cart)
			require.NoError(b, st.FirstSpan(traces).Attributes().FromRaw(labels))
			var spent cost
			spent.add(func() {
				for trace := uint64(1); b.Loop(); trace++ {
					st.FirstSpan(traces).SetTraceID(st.TraceID(trace))
					require.NoError(b, s.WriteTraces(b.Context(), traces))
				}
			})
			b.ReportMetric(float64(spent.cpu.Nanoseconds())/float64(b.N*width), "cpu-ns/attribute")
		})
	}
}

// bareTable is a stored table's rows, ready as parameters.
type bareTable struct {
	name    string
	columns []string
	rows    [][]any
}

func readBareTable(d *sqltest.Database, name string) bareTable {
	rows, err := d.User.QueryContext(d.TB.Context(), "SELECT * FROM "+name)
	require.NoError(d.TB, err)
	defer func() { require.NoError(d.TB, rows.Close()) }()
	table := bareTable{name: name}
	table.columns, err = rows.Columns()
	require.NoError(d.TB, err)
	targets := make([]any, len(table.columns))
	for rows.Next() {
		values := make([]any, len(targets))
		for i := range values {
			targets[i] = &values[i]
		}
		require.NoError(d.TB, rows.Scan(targets...))
		table.rows = append(table.rows, values)
	}
	require.NoError(d.TB, rows.Err())
	return table
}

// bareInsert returns what commits the ith part of the rows to an empty database with the same tables, indexes and settings.
func bareInsert(b *testing.B, from, to *sqltest.Database, commits int) func(i int) {
	require.NoError(b, to.Open("").Close())
	var tables []bareTable
	for _, name := range []string{"attribute_sets", "traces", "spans", "rows_1", "logs", "errors", "points"} {
		tables = append(tables, readBareTable(from, "spanfold_"+name))
	}
	conn, err := to.User.Conn(b.Context())
	require.NoError(b, err)
	b.Cleanup(func() { require.NoError(b, conn.Close()) })
	exec := func(text string) {
		_, err := conn.ExecContext(context.Background(), text)
		require.NoError(b, err)
	}
	insert := copyRows
	if !to.IsPostgres {
		exec(to.Pool().NewSession().Text("set_up_writer"))
		insert = insertRows
	}
	return func(i int) {
		exec("BEGIN")
		for _, table := range tables {
			table.rows = table.rows[len(table.rows)*i/commits : len(table.rows)*(i+1)/commits]
			require.NoError(b, insert(context.Background(), conn, table))
		}
		exec("COMMIT")
	}
}

func insertRows(ctx context.Context, conn *sql.Conn, table bareTable) error {
	prepared, err := conn.PrepareContext(ctx, "INSERT INTO "+table.name+" VALUES (?"+strings.Repeat(",?", len(table.columns)-1)+")")
	if err != nil {
		return err
	}
	for i := 0; err == nil && i < len(table.rows); i++ {
		_, err = prepared.ExecContext(ctx, table.rows[i]...)
	}
	return errors.Join(err, prepared.Close())
}

func copyRows(ctx context.Context, conn *sql.Conn, table bareTable) error {
	return conn.Raw(func(driver any) error {
		_, err := driver.(*stdlib.Conn).Conn().CopyFrom(ctx, pgx.Identifier{table.name}, table.columns, pgx.CopyFromRows(table.rows))
		return err
	})
}
