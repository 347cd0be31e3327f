package chtest

import (
	"crypto/x509"
	"database/sql"
	"os"
	"strings"
	"testing"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func parse(t *testing.T, url string) *clickhouse.Options {
	t.Helper()
	options, err := clickhouse.ParseDSN(url)
	require.NoError(t, err)
	return options
}

func open(t *testing.T, options *clickhouse.Options) *sql.DB {
	t.Helper()
	db := clickhouse.OpenDB(options)
	db.SetMaxIdleConns(0) // they would not outlast a kill
	t.Cleanup(func() { assert.NoError(t, db.Close()) })
	return db
}

func run(t *testing.T, db *sql.DB, statement string) {
	t.Helper()
	_, err := db.Exec(statement)
	require.NoError(t, err, statement)
}

func count(t *testing.T, db *sql.DB, from string) (rows int) {
	t.Helper()
	require.NoError(t, db.QueryRow("SELECT count() FROM "+from).Scan(&rows))
	return rows
}

const createNumbers = "CREATE TABLE numbers (n UInt64) ENGINE = MergeTree ORDER BY n"

func TestEachDatabaseIsEmptyAndNeedsThePassword(t *testing.T) {
	const tables = "system.tables WHERE database = currentDatabase()"
	first, second := open(t, parse(t, Database(t))), open(t, parse(t, Database(t)))
	run(t, first, createNumbers)
	assert.Equal(t, 1, count(t, first, tables))
	assert.Equal(t, 0, count(t, second, tables))

	wrong := strings.Replace(Database(t), Password, "wrong", 1)
	assert.ErrorContains(t, open(t, parse(t, wrong)).Ping(), "Authentication failed")
	assert.Error(t, open(t, parse(t, Database(t)+"_missing")).Ping())
	assert.Equal(t, 0, count(t, first, "numbers"), "the server outlasts refused connections")
}

func TestDataOutlastsAKill(t *testing.T) {
	server := New(t)
	db := open(t, parse(t, server.Database(t)))
	run(t, db, createNumbers)
	run(t, db, "INSERT INTO numbers SELECT * FROM system.numbers LIMIT 1000")

	server.Stop(t)
	require.Error(t, db.Ping())
	server.Start(t)
	assert.Equal(t, 1000, count(t, db, "numbers"))
}

func TestTwoShardsShareADistributedTable(t *testing.T) {
	cluster := NewCluster(t, 2)
	url, found := strings.CutSuffix(cluster.Database(t), "?cluster="+ClusterName)
	require.True(t, found)
	options := parse(t, url)
	first, second := open(t, options), open(t, parse(t, cluster.Shards[1].URL(options.Auth.Database)))
	run(t, first, createNumbers)
	run(t, second, createNumbers)
	run(t, first, "CREATE TABLE all_numbers AS numbers ENGINE = Distributed("+ClusterName+", currentDatabase(), numbers, n)")
	run(t, first, "INSERT INTO all_numbers SETTINGS distributed_foreground_insert = 1 SELECT * FROM system.numbers LIMIT 1000")
	assert.Equal(t, 500, count(t, first, "numbers"))
	assert.Equal(t, 500, count(t, second, "numbers"))
	assert.Equal(t, 1000, count(t, first, "all_numbers"))

	cluster.Shards[1].Stop(t)
	assert.ErrorContains(t, first.QueryRow("SELECT count() FROM all_numbers").Scan(new(int)), "All connection tries failed")
}

func TestTLSNeedsTheCertificate(t *testing.T) {
	url, certificateFile := BehindTLS(t, Database(t))
	assert.ErrorContains(t, open(t, parse(t, url)).Ping(), "certificate")

	certificate, err := os.ReadFile(certificateFile)
	require.NoError(t, err)
	options := parse(t, url)
	options.TLS.RootCAs = x509.NewCertPool()
	require.True(t, options.TLS.RootCAs.AppendCertsFromPEM(certificate))
	assert.Equal(t, 1, count(t, open(t, options), "system.one"))
}
