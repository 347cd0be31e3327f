package store

import (
	"bytes"
	"context"
	"math"
	"math/rand/v2"
	"net"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"

	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

func requireRetryable(t *testing.T, err error) {
	t.Helper()
	require.Error(t, err)
	require.False(t, consumererror.IsPermanent(err), err)
	require.NotContains(t, err.Error(), pgtest.Password)
}

func TestPostgresHasItsOwnTypesAndTheSameNames(t *testing.T) {
	d, lite := newPostgres(t), newDatabase(t)
	s := d.open(shopDefinition)
	lite.open(shopDefinition)
	assert.Equal(t,
		lite.rows("SELECT v.name, c.name FROM sqlite_master v, pragma_table_info(v.name) c WHERE v.type = 'view' AND v.name NOT LIKE 'spanfold%' ORDER BY 1, c.cid"),
		d.rows(`SELECT table_name, column_name FROM information_schema.columns JOIN information_schema.views USING (table_schema, table_name)
			WHERE table_schema = 'public' AND table_name NOT LIKE 'spanfold%' ORDER BY 1, ordinal_position`))

	traces := tracesOf(cart)
	for key, value := range map[string]float64{"large": 1e21, "one": 1, "zero": math.Copysign(0, -1), "a": math.MaxFloat64} {
		firstSpan(traces).Attributes().PutDouble(key, value)
	}
	require.NoError(t, s.WriteTraces(t.Context(), traces))
	requireReadBack(t, s, traces)
	assert.Equal(t, "jsonb|timestamp with time zone|boolean",
		d.row("SELECT pg_typeof(attributes), pg_typeof(r.start_time), pg_typeof(failed) FROM spans, requests r"))
}

func TestOverlappingWritersNeitherDeadlockNorDouble(t *testing.T) {
	spans := randomSpans(rand.New(rand.NewPCG(1, 0)))
	whole, d := newDatabase(t), newPostgres(t)
	write(t, whole.open(shopDefinition), spans...)
	options := d.options(shopDefinition)
	var running sync.WaitGroup
	for seed := range uint64(4) {
		running.Go(func() {
			own := slices.Clone(spans)
			rand.New(rand.NewPCG(seed, 1)).Shuffle(len(own), func(i, j int) { own[i], own[j] = own[j], own[i] })
			for third := range slices.Chunk(own, len(own)/3+1) {
				s, err := Open(t.Context(), options)
				if !assert.NoError(t, err) {
					return
				}
				// This goroutine takes the writer's place.
				close(s.writer.stop)
				<-s.writer.stopped
				s.writer.stop = make(chan struct{})
				for part := range slices.Chunk(third, 7) {
					// Not by way of answer, whose second try would hide a deadlock.
					assert.NoError(t, s.writer.commit(t.Context(), []*batch{spanBatch(t.Context(), s.folder, &s.sharing, tracesOf(part...))}))
				}
				assert.NoError(t, s.Close())
			}
		})
	}
	running.Wait()
	for _, query := range []string{"SELECT * FROM requests", "SELECT * FROM shop_request", "SELECT * FROM shop_query", "SELECT trace_id, span_id FROM spans"} {
		assert.ElementsMatch(t, whole.rows(query), d.rows(query), query)
	}
}

func TestUsersViewSurvivesANewColumn(t *testing.T) {
	d := newPostgres(t)
	require.NoError(t, d.open("columns: [{name: queries, take: count}]").Close())
	d.exec("CREATE VIEW mine AS SELECT * FROM shop_request")
	write(t, d.open(shopDefinition), cart, firstQuery, secondQuery)
	d.requireFullCart()
	assert.Equal(t, "2", d.row("SELECT queries FROM mine"))
}

func TestAnswerOfTheServerStopsTheStart(t *testing.T) {
	d := newPostgres(t)
	refused := func(location, shop, cause string) {
		options := d.options(shop)
		options.Database, options.MayBeDown = location, true
		_, err := Open(t.Context(), options)
		require.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), pgtest.Password)
	}
	refused(strings.Replace(d.location, pgtest.Password, pgtest.Password+"x", 1), "", "password authentication failed")
	refused(strings.Replace(d.location, "/test", "/absent", 1), "", "create the database first")
	refused(d.location+"&search_path=apm", "", "names no schema")
	d.exec("CREATE TABLE logs (line text)")
	refused(d.location, "", "a name is taken")

	d.exec("CREATE SCHEMA apm")
	d.location += "&search_path=apm"
	require.NoError(t, d.open("columns: [{name: wait, type: duration}]").Close())
	refused(d.location, "columns: [{name: wait, take: count}]", "give the column a new name")
	d.exec("UPDATE apm.spanfold_schema SET version = 1000")
	before := d.rows("SELECT * FROM apm.spanfold_catalog")
	refused(d.location, shopDefinition, "schema version 1000 is newer")
	assert.Equal(t, before, d.rows("SELECT * FROM apm.spanfold_catalog"))
}

func TestOutagesAreRiddenOut(t *testing.T) {
	cluster := pgtest.New(t)
	d := postgresAt(t, cluster.Database(t))
	cluster.Stop(t)
	options := d.options(shopDefinition)
	_, err := Open(t.Context(), options)
	require.Error(t, err)

	options.MayBeDown = true
	s := d.openWith(options)
	requireRetryable(t, s.WriteTraces(t.Context(), tracesOf(cart)))
	cluster.Start(t)
	write(t, s, cart)

	cluster.Stop(t)
	requireRetryable(t, s.WriteTraces(t.Context(), tracesOf(firstQuery)))
	cluster.Start(t)
	write(t, s, firstQuery, secondQuery)
	d.requireFullCart()
}

// relay stands between a store and its server.
type relay struct {
	// answers counts the times that the server was ready for the next request.
	answers          atomic.Int64
	hang, loseCommit atomic.Bool
}

func (d *testDatabase) openByRelay(shop string) (*Store, *relay) {
	location, err := url.Parse(d.location)
	require.NoError(d.tb, err)
	listener, err := new(net.ListenConfig).Listen(d.tb.Context(), "tcp", "127.0.0.1:0")
	require.NoError(d.tb, err)
	r, address := &relay{}, location.Host
	var running sync.WaitGroup
	d.tb.Cleanup(func() { assert.NoError(d.tb, listener.Close()); running.Wait() })
	running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := new(net.Dialer).DialContext(context.Background(), "tcp", address)
			if assert.NoError(d.tb, err) {
				context.AfterFunc(d.tb.Context(), func() { _ = client.Close() })
				running.Go(func() { r.pass(client, server) })
				running.Go(func() { r.pass(server, client) })
			}
		}
	})
	location.Host = listener.Addr().String()
	options := d.options(shop)
	options.Database = location.String()
	return d.openWith(options), r
}

func (r *relay) pass(from, to net.Conn) {
	defer func() { _, _ = from.Close(), to.Close() }()
	for buf := make([]byte, 1<<16); ; {
		n, err := from.Read(buf)
		if err != nil || bytes.Contains(buf[:n], []byte("C\x00\x00\x00\x0bCOMMIT")) && r.loseCommit.Swap(false) {
			return
		}
		r.answers.Add(int64(bytes.Count(buf[:n], []byte("Z\x00\x00\x00\x05"))))
		if !r.hang.Load() {
			_, _ = to.Write(buf[:n])
		}
	}
}

func TestCommitWhoseAnswerIsLostIsStoredOnce(t *testing.T) {
	d := newPostgres(t)
	s, r := d.openByRelay(shopDefinition)
	r.loseCommit.Store(true)
	write(t, s, cart, firstQuery, secondQuery)
	d.requireFullCart()

	logs, _ := newLog()
	require.False(t, r.loseCommit.Swap(true))
	require.NoError(t, s.WriteLogs(t.Context(), logs))
	require.False(t, r.loseCommit.Load())
	assert.Equal(t, "1", d.row("SELECT count(*) FROM logs"))
}

func TestHungServerEndsTheCall(t *testing.T) {
	d := newPostgres(t)
	s, r := d.openByRelay(shopDefinition)
	r.hang.Store(true)
	time.AfterFunc(50*time.Millisecond, s.db.dialect.abandon)
	requireRetryable(t, s.WriteTraces(t.Context(), tracesOf(cart)))
	require.NoError(t, s.Close())

	// On a busy machine the time may be up before the statement is sent, which is another error.
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		db := d.pool()
		session, err := newSession(t.Context(), db)
		require.NoError(c, err)
		db.dialect.(*postgresDialect).patience = 50 * time.Millisecond
		err = session.transact(t.Context(), beginRead, func() error { return session.script(t.Context(), "SELECT pg_sleep(20)") })
		require.ErrorContains(c, db.explain(err), "no answer in time")
		assert.Equal(c, outage, db.faultOf(err))
	}, time.Minute, 10*time.Millisecond)
}

func TestRoundTripsDoNotGrowWithTraces(t *testing.T) {
	d := newPostgres(t)
	other := d.open(shopDefinition)
	s, r := d.openByRelay(shopDefinition)
	var roots, queries []testSpan
	for trace := range uint64(500) {
		roots = append(roots, testSpan{trace: trace + 1, id: 1})
		queries = append(queries, testSpan{trace: trace + 1, id: 2, parent: 1, statement: "SELECT 1"})
	}
	write(t, other, roots...)
	before := r.answers.Load()
	write(t, s, queries...)
	assert.InDelta(t, 50, r.answers.Load()-before, 45)
	assert.Equal(t, "500", d.row("SELECT sum(queries) FROM shop_request"))
}
