// Package cluster connects to ClickHouse, finds its shards, and runs the statements of package chsql by name.
//
// A shard is a whole store of its traces. Writers talk to each shard directly. Readers talk to the
// server in the URL, which asks the shards.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"

	"github.com/ClickHouse/clickhouse-go/v2"

	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
)

// Connect returns the server in the URL. It connects on use.
func (l *Location) Connect() (*Server, error) { return l.connect(l.options.Addr, l.Replicated) }

// connect returns a pool that uses the first of the addresses that answers.
func (l *Location) connect(addresses []string, replicated bool) (*Server, error) {
	options := l.options
	options.Addr = addresses
	pool, err := clickhouse.Open(&options)
	target := chsql.Target{Database: l.Database, Cluster: l.Cluster, Replicated: replicated}
	return &Server{Target: target, Statements: chsql.New(target), location: l, addresses: addresses, pool: pool}, err
}

type node struct {
	Shard uint32 `ch:"shard"`
	Host  string `ch:"host"`
	Port  uint16 `ch:"port"`
}

// Shards returns a server for each shard, in the order of the cluster's configuration. The caller closes them.
func (l *Location) Shards(ctx context.Context) ([]*Server, error) {
	entry, err := l.Connect()
	if err != nil || l.Cluster == "" {
		return []*Server{entry}, err
	}
	nodes, err := Select[node](ctx, entry, "select_nodes", chsql.Args{"Cluster": l.Cluster})
	err = errors.Join(err, entry.Close())
	if err != nil {
		return nil, err
	}
	if len(nodes) == 0 {
		return nil, fmt.Errorf("the server knows no cluster %q; see remote_servers in its configuration", l.Cluster)
	}
	var replicas [][]string
	for i, n := range nodes {
		if i == 0 || n.Shard != nodes[i-1].Shard {
			replicas = append(replicas, nil)
		}
		last := len(replicas) - 1
		replicas[last] = append(replicas[last], net.JoinHostPort(n.Host, strconv.Itoa(int(n.Port))))
	}
	replicated := l.Replicated || slices.ContainsFunc(replicas, func(addresses []string) bool { return len(addresses) > 1 })
	return l.connectEach(replicas, replicated)
}

func (l *Location) connectEach(addresses [][]string, replicated bool) ([]*Server, error) {
	var servers []*Server
	for _, alternatives := range addresses {
		server, err := l.connect(alternatives, replicated)
		if err != nil {
			return nil, errors.Join(err, CloseAll(servers))
		}
		servers = append(servers, server)
	}
	return servers, nil
}

// Replicas returns a server for each address of a shard, for what must be done on all. The caller closes them.
func (s *Server) Replicas() ([]*Server, error) {
	return s.location.connectEach(slices.Collect(slices.Chunk(s.addresses, 1)), s.Replicated)
}

// CloseAll closes servers.
func CloseAll(servers []*Server) error {
	var err error
	for _, server := range servers {
		err = errors.Join(err, server.Close())
	}
	return err
}

// Explain puts the database's name before an error.
func (l *Location) Explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("database %s: %w", l, err)
}
