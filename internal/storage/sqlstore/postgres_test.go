package sqlstore_test

import (
	"bytes"
	"context"
	"math"
	"net"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

func TestPostgresHasItsOwnTypesAndTheSameNames(t *testing.T) {
	d, lite := sqltest.Postgres(t), sqltest.SQLite(t)
	s := d.Open(st.ShopDefinition)
	lite.Open(st.ShopDefinition)
	assert.Equal(t,
		lite.Rows("SELECT v.name, c.name FROM sqlite_master v, pragma_table_info(v.name) c WHERE v.type = 'view' AND v.name NOT LIKE 'spanfold%' ORDER BY 1, c.cid"),
		d.Rows(`SELECT table_name, column_name FROM information_schema.columns JOIN information_schema.views USING (table_schema, table_name)
			WHERE table_schema = 'public' AND table_name NOT LIKE 'spanfold%' ORDER BY 1, ordinal_position`))

	traces := st.TracesOf(st.Cart)
	for key, value := range map[string]float64{"large": 1e21, "one": 1, "zero": math.Copysign(0, -1), "a": math.MaxFloat64} {
		st.FirstSpan(traces).Attributes().PutDouble(key, value)
	}
	require.NoError(t, s.WriteTraces(t.Context(), traces))
	d.RequireReadBack(traces)
	assert.Equal(t, "jsonb|timestamp with time zone|boolean",
		d.Row("SELECT pg_typeof(attributes), pg_typeof(r.start_time), pg_typeof(failed) FROM spans, requests r"))
}

func TestUsersViewSurvivesANewColumn(t *testing.T) {
	d := sqltest.Postgres(t)
	require.NoError(t, d.Open("columns: [{name: queries, take: count}]").Close())
	d.Exec("CREATE VIEW mine AS SELECT * FROM shop_request")
	st.Write(t, d.Open(st.ShopDefinition), st.Cart, st.FirstQuery, st.SecondQuery)
	d.RequireFullCart()
	assert.Equal(t, "2", d.Row("SELECT queries FROM mine"))
}

func TestAnswerOfTheServerStopsTheStart(t *testing.T) {
	d := sqltest.Postgres(t)
	refused := func(location, shop, cause string) {
		options := d.Options(shop)
		options.Database, options.MayBeDown = location, true
		_, err := backend.OpenWriter(t.Context(), options)
		require.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), pgtest.Password)
	}
	refused(strings.Replace(d.Location, pgtest.Password, pgtest.Password+"x", 1), "", "password authentication failed")
	refused(strings.Replace(d.Location, "/test", "/absent", 1), "", "create the database first")
	refused(d.Location+"&search_path=apm", "", "names no schema")
	d.Exec("CREATE TABLE logs (line text)")
	refused(d.Location, "", "a name is taken")

	d.Exec("CREATE SCHEMA apm")
	d.Location += "&search_path=apm"
	require.NoError(t, d.Open("columns: [{name: wait, type: duration}]").Close())
	refused(d.Location, "columns: [{name: wait, take: count}]", "give the column a new name")
	d.Exec("UPDATE apm.spanfold_schema SET version = 1000")
	before := d.Rows("SELECT * FROM apm.spanfold_catalog")
	refused(d.Location, st.ShopDefinition, "schema version 1000 is newer")
	assert.Equal(t, before, d.Rows("SELECT * FROM apm.spanfold_catalog"))
}

func TestOutagesAreRiddenOut(t *testing.T) {
	cluster := pgtest.New(t)
	d := sqltest.PostgresAt(t, cluster.Database(t))
	cluster.Stop(t)
	options := d.Options(st.ShopDefinition)
	_, err := backend.OpenWriter(t.Context(), options)
	require.Error(t, err)

	options.MayBeDown = true
	s := d.OpenWith(options)
	requireOutage(t, s.WriteTraces(t.Context(), st.TracesOf(st.Cart)))
	cluster.Start(t)
	st.Write(t, s, st.Cart)

	cluster.Stop(t)
	requireOutage(t, s.WriteTraces(t.Context(), st.TracesOf(st.FirstQuery)))
	cluster.Start(t)
	st.Write(t, s, st.FirstQuery, st.SecondQuery)
	d.RequireFullCart()
}

// relay stands between a store and its server.
type relay struct {
	// answers counts the times that the server was ready for the next request.
	answers          atomic.Int64
	hang, loseCommit atomic.Bool
}

func openByRelay(d *sqltest.Database, shop string) (storage.Writer, *relay) {
	location, err := url.Parse(d.Location)
	require.NoError(d.TB, err)
	listener, err := new(net.ListenConfig).Listen(d.TB.Context(), "tcp", "127.0.0.1:0")
	require.NoError(d.TB, err)
	r, address := &relay{}, location.Host
	var running sync.WaitGroup
	d.TB.Cleanup(func() { assert.NoError(d.TB, listener.Close()); running.Wait() })
	running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := new(net.Dialer).DialContext(context.Background(), "tcp", address)
			if assert.NoError(d.TB, err) {
				context.AfterFunc(d.TB.Context(), func() { _ = client.Close() })
				running.Go(func() { r.pass(client, server) })
				running.Go(func() { r.pass(server, client) })
			}
		}
	})
	location.Host = listener.Addr().String()
	options := d.Options(shop)
	options.Database = location.String()
	return d.OpenWith(options), r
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
	d := sqltest.Postgres(t)
	s, r := openByRelay(d, st.ShopDefinition)
	r.loseCommit.Store(true)
	st.Write(t, s, st.Cart, st.FirstQuery, st.SecondQuery)
	d.RequireFullCart()

	logs, _ := st.NewLog()
	require.False(t, r.loseCommit.Swap(true))
	require.NoError(t, s.WriteLogs(t.Context(), logs))
	require.False(t, r.loseCommit.Load())
	assert.Equal(t, "1", d.Row("SELECT count(*) FROM logs"))
}

func TestRoundTripsDoNotGrowWithTraces(t *testing.T) {
	d := sqltest.Postgres(t)
	other := d.Open(st.ShopDefinition)
	s, r := openByRelay(d, st.ShopDefinition)
	var roots, queries []st.Span
	for trace := range uint64(500) {
		roots = append(roots, st.Span{Trace: trace + 1, ID: 1})
		queries = append(queries, st.Span{Trace: trace + 1, ID: 2, Parent: 1, Statement: "SELECT 1"})
	}
	st.Write(t, other, roots...)
	before := r.answers.Load()
	st.Write(t, s, queries...)
	assert.InDelta(t, 50, r.answers.Load()-before, 45)
	assert.Equal(t, "500", d.Row("SELECT sum(queries) FROM shop_request"))
}

func TestCloseDoesNotWaitForAHungServer(t *testing.T) {
	s, r := openByRelay(sqltest.Postgres(t), st.ShopDefinition)
	r.hang.Store(true)
	closed := make(chan error)
	time.AfterFunc(50*time.Millisecond, func() { closed <- s.Close() })
	err := s.WriteTraces(t.Context(), st.TracesOf(st.Cart))
	st.RequireRetryable(t, err)
	require.NotErrorIs(t, err, context.DeadlineExceeded)
	require.NoError(t, <-closed)
}

type impatientDialect struct{ sqldb.Dialect }

func (impatientDialect) Traits() sqldb.Traits {
	return sqldb.Traits{StatementTimeout: 200 * time.Millisecond}
}

func TestSlowStatementIsAnOutage(t *testing.T) {
	db := sqltest.Postgres(t).Pool()
	db.Dialect = impatientDialect{db.Dialect}
	// On a busy machine the time may be up before the statement is sent, which is another error.
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		s, err := db.Connect(t.Context())
		require.NoError(c, err)
		err = s.Transact(t.Context(), sqldb.BeginRead, func() error { return s.RunText(t.Context(), "sleep", "SELECT pg_sleep(20)") })
		require.ErrorContains(c, db.Explain(err), "no answer in time: sleep")
		assert.Equal(c, sqldb.Outage, db.FaultOf(err))
	}, time.Minute, 10*time.Millisecond)
}

func requireOutage(t *testing.T, err error) {
	t.Helper()
	st.RequireRetryable(t, err)
	require.NotContains(t, err.Error(), pgtest.Password)
}
