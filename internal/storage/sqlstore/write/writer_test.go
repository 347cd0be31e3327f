package write_test

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/write"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

// commits counts the commit frames of the write-ahead log: https://sqlite.org/fileformat.html#wal_file_format
// In PostgreSQL it counts the transactions that wrote spans.
func commits(d *sqltest.Database) (n int) {
	if d.IsPostgres {
		return len(d.Rows("SELECT DISTINCT xmin::text FROM spanfold_spans"))
	}
	const logHeader, frameHeader = 32, 24
	log := d.File("-wal")
	for at := logHeader; at < len(log); at += frameHeader + int(binary.BigEndian.Uint32(log[8:])) {
		if binary.BigEndian.Uint32(log[at+4:]) != 0 {
			n++
		}
	}
	return n
}

// waitTogether returns the results of calls that wait at the same time, and the commits they took.
func waitTogether(d *sqltest.Database, calls ...ptrace.Traces) ([]error, int) {
	options := d.Options(st.ShopDefinition)
	w := write.NewWriter(d.Pool(), newFolder(d, options), options)
	require.NoError(d.TB, w.Session().Ready(d.TB.Context()))
	before := commits(d)
	results := w.WriteTogether(d.TB.Context(), calls...)
	taken := commits(d) - before
	require.NoError(d.TB, w.Stop())
	return results, taken
}

func TestCallsThatWaitTogetherCommitTogether(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		results, taken := waitTogether(d, st.TracesOf(st.SecondQuery), st.TracesOf(st.Cart, st.SecondQuery), st.TracesOf(st.FirstQuery))
		assert.Equal(t, []error{nil, nil, nil}, results)
		assert.Equal(t, 1, taken)
		d.RequireFullCart()
	})
}

func TestBadCallFailsAlone(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		require.NoError(t, d.Open("").Close())
		d.Refuse(storage.Traces, "bad")
		bad := st.TracesOf(st.Span{Trace: 2, ID: 13}, st.Span{Trace: 1, ID: 12, Parent: 1, Statement: "SELECT 12"})
		st.FirstSpan(bad).SetName("bad")

		results, _ := waitTogether(d, st.TracesOf(st.Cart, st.FirstQuery), bad, st.TracesOf(st.SecondQuery))
		require.NoError(t, results[0])
		require.ErrorContains(t, results[1], "refused")
		require.NoError(t, results[2])
		d.RequireFullCart()
	})
}

func TestCacheKeepsToItsBudget(t *testing.T) {
	d := sqltest.SQLite(t)
	options := d.Options(st.ShopDefinition)
	options.CacheBytes = 16 << 10
	w, stop := start(d, d.Pool(), options)
	writeSpans(t, w, st.RandomSpans(rand.New(rand.NewPCG(0, 0)))...)
	require.NoError(t, stop())
	assert.Positive(t, w.CacheBytes())
	assert.LessOrEqual(t, w.CacheBytes(), options.CacheBytes)
}

func TestOverlappingWritersNeitherDeadlockNorDouble(t *testing.T) {
	spans := st.RandomSpans(rand.New(rand.NewPCG(1, 0)))
	whole, d := sqltest.SQLite(t), sqltest.Postgres(t)
	st.Write(t, whole.Open(st.ShopDefinition), spans...)
	options := d.Options(st.ShopDefinition)
	db, folder := d.Pool(), newFolder(d, options)
	var running sync.WaitGroup
	for seed := range uint64(4) {
		running.Go(func() {
			own := slices.Clone(spans)
			rand.New(rand.NewPCG(seed, 1)).Shuffle(len(own), func(i, j int) { own[i], own[j] = own[j], own[i] })
			for third := range slices.Chunk(own, len(own)/3+1) {
				w := write.NewWriter(db, folder, options)
				if !assert.NoError(t, w.Session().Ready(t.Context())) {
					return
				}
				for part := range slices.Chunk(third, 7) {
					// A second try would hide a deadlock.
					assert.NoError(t, w.AttemptOnce(t.Context(), st.TracesOf(part...)))
				}
				assert.NoError(t, w.Session().Close())
			}
		})
	}
	running.Wait()
	for _, query := range []string{"SELECT * FROM requests", "SELECT * FROM shop_request", "SELECT * FROM shop_query", "SELECT trace_id, span_id FROM spans"} {
		assert.ElementsMatch(t, whole.Rows(query), d.Rows(query), query)
	}
}

func TestLockedOrFullFileIsRetriedAndRecovers(t *testing.T) {
	d := sqltest.SQLite(t)
	options := d.Options(st.ShopDefinition)
	options.Attach = true // no maintenance, so the test may use the session between calls
	w, _ := start(d, d.Pool(), options)
	writeSpans(t, w, st.Cart)
	large := st.TracesOf(st.FirstQuery)
	st.FirstSpan(large).SetName(strings.Repeat("x", 1<<20))
	requireRetryable := func(cause string) {
		err := w.WriteTraces(t.Context(), large)
		st.RequireRetryable(t, err)
		require.ErrorContains(t, err, cause)
	}
	set := func(pragma string) { require.NoError(t, w.Session().RunText(t.Context(), "test", "PRAGMA "+pragma)) }

	other, err := d.Pool().Connect(t.Context())
	require.NoError(t, err)
	set("busy_timeout = 1")
	require.NoError(t, other.Transact(t.Context(), sqldb.BeginWrite, func() error {
		requireRetryable("another program holds the write lock: begin_write")
		return nil
	}))
	require.NoError(t, other.Close())

	set("max_page_count = 1")
	requireRetryable("disk is full")
	set("max_page_count = 100000")

	writeSpans(t, w, st.FirstQuery, st.SecondQuery)
	d.RequireFullCart()
}
