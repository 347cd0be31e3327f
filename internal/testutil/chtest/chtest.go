// Package chtest runs throwaway ClickHouse servers on loopback for tests.
//
// The server is the clickhouse on the PATH, or else the engine in the npm package chdb. That one is
// clickhouse-local made to listen. It has no Keeper, and even with a ZooKeeper it refuses ON CLUSTER and
// leaves replicated tables read-only. So no server here is set up for either.
package chtest

import (
	"context"
	_ "embed" // config.xml
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"text/template"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/daemon"
	"github.com/spanfold/spanfold/internal/testutil/freeport"
)

const (
	// User is the user in every URL.
	User = "spanfold"
	// Password is that of the user.
	Password = "ch-s3cret"
	// ClusterName is the cluster in each server's remote_servers: its Cluster, or else the server alone.
	ClusterName = "spanfold_test"
)

//go:embed config.xml
var configTemplate string

// Server is one ClickHouse and its files.
type Server struct {
	// Native and HTTP are where it speaks those protocols.
	Native, HTTP netip.AddrPort
	daemon       daemon.Daemon
}

var shared struct {
	sync.Mutex
	server *Server
}

var databases atomic.Int64

// Database returns the URL of an empty database on the server that a test binary's tests share.
func Database(tb testing.TB) string {
	tb.Helper()
	server, name := sharedServer(tb), newDatabaseName()
	server.Exec(tb, "CREATE DATABASE "+name)
	tb.Cleanup(func() {
		// Or its merges would go on beside the later tests.
		assert.NoError(tb, server.exec(context.Background(), "DROP DATABASE IF EXISTS "+name))
		server.logIfFailed(tb)
	})
	return server.URL(name)
}

func sharedServer(tb testing.TB) *Server {
	tb.Helper()
	shared.Lock()
	defer shared.Unlock()
	if shared.server == nil {
		shared.server = startShards(tb, 1)[0]
	}
	return shared.server
}

// New starts a server for one test, which may kill it.
func New(tb testing.TB) *Server {
	tb.Helper()
	return NewCluster(tb, 1).Shards[0]
}

// Database returns the URL of an empty database.
func (s *Server) Database(tb testing.TB) string {
	tb.Helper()
	name := newDatabaseName()
	s.Exec(tb, "CREATE DATABASE "+name)
	return s.URL(name)
}

// URL names a database, which need not exist.
func (s *Server) URL(database string) string {
	return fmt.Sprintf("clickhouse://%s:%s@%s/%s", User, Password, s.Native, database)
}

// Exec runs a statement that must succeed.
func (s *Server) Exec(tb testing.TB, statement string) {
	tb.Helper()
	require.NoError(tb, s.exec(context.Background(), statement), statement)
}

// Stop is kill -9.
func (s *Server) Stop(tb testing.TB) {
	tb.Helper()
	s.daemon.Kill()
}

// Start runs a stopped server again on its data and its ports, and waits until it answers.
func (s *Server) Start(tb testing.TB) {
	tb.Helper()
	require.NoError(tb, s.daemon.Start())
}

// PID is the process id of a running server, for measuring it.
func (s *Server) PID() int { return s.daemon.PID() }

func (s *Server) logIfFailed(tb testing.TB) {
	if tb.Failed() {
		tb.Logf("log of ClickHouse at %s:\n%s", s.Native, s.daemon.Log())
	}
}

// Cluster is servers that know each other as the shards of ClusterName, with one replica each.
type Cluster struct {
	Shards []*Server
}

// NewCluster starts a cluster for one test, which may kill its shards.
func NewCluster(tb testing.TB, shards int) *Cluster {
	tb.Helper()
	c := &Cluster{Shards: startShards(tb, shards)}
	tb.Cleanup(func() {
		for _, shard := range c.Shards {
			shard.logIfFailed(tb)
			assert.NoError(tb, shard.daemon.Remove())
		}
	})
	return c
}

// Database makes an empty database on every shard, and returns its URL on the first, with ?cluster=.
// That parameter is Spanfold's: clickhouse-go would send it to the server as a setting.
func (c *Cluster) Database(tb testing.TB) string {
	tb.Helper()
	name := newDatabaseName()
	for _, shard := range c.Shards {
		shard.Exec(tb, "CREATE DATABASE "+name)
	}
	return c.Shards[0].URL(name) + "?cluster=" + ClusterName
}

func newDatabaseName() string {
	return fmt.Sprint("test", databases.Add(1))
}

// settings fill in config.xml.
type settings struct {
	User, Password, Cluster string
	TCPPort, HTTPPort       uint16
	Shard                   int
	ShardPorts              []uint16
}

func startShards(tb testing.TB, count int) []*Server {
	tb.Helper()
	command := serverCommand(tb)
	config := settings{User: User, Password: Password, Cluster: ClusterName}
	var shards []*Server
	for range count {
		shard := &Server{Native: reserve(tb), HTTP: reserve(tb)}
		shards = append(shards, shard)
		config.ShardPorts = append(config.ShardPorts, shard.Native.Port())
	}
	for i, shard := range shards {
		config.TCPPort, config.HTTPPort, config.Shard = shard.Native.Port(), shard.HTTP.Port(), i+1
		require.NoError(tb, shard.create(command, config))
	}
	return shards
}

func reserve(tb testing.TB) netip.AddrPort {
	tb.Helper()
	address, err := freeport.Reserve()
	require.NoError(tb, err)
	return address
}

func (s *Server) create(command []string, config settings) error {
	var text strings.Builder
	if err := template.Must(template.New("").Parse(configTemplate)).Execute(&text, config); err != nil {
		return err
	}
	folder, err := os.MkdirTemp("", "spanfold-clickhouse-")
	if err != nil {
		return err
	}
	ready := func(ctx context.Context) error { return s.exec(ctx, "SELECT 1") }
	s.daemon = daemon.Daemon{Folder: folder, Command: command, Ready: ready}
	err = os.WriteFile(filepath.Join(folder, "config.xml"), []byte(text.String()), 0o600)
	if err == nil {
		err = s.daemon.Start()
	}
	if err != nil {
		return errors.Join(err, s.daemon.Remove())
	}
	return nil
}

func (s *Server) exec(ctx context.Context, statement string) error {
	options, err := clickhouse.ParseDSN(s.URL("default"))
	if err != nil {
		return err
	}
	connection, err := clickhouse.Open(options)
	if err != nil {
		return err
	}
	return errors.Join(connection.Exec(ctx, statement), connection.Close())
}
