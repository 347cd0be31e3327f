// Package clickhouse is the storage backend for ClickHouse, which has no transactions.
//
// A write inserts its records and nothing else. Rows follow within seconds, with versions that replace
// earlier ones. docs/clickhouse.md describes what users see, and docs/stores.md explains the design.
package clickhouse

import (
	"context"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/read"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/write"
)

// URLForm shows users how to write a location.
const URLForm = cluster.URLForm

// IsURL reports whether a location has ClickHouse's scheme.
func IsURL(location string) bool { return cluster.IsURL(location) }

// Describe returns the URL without any secret, or nothing for a malformed one.
func Describe(url string) string {
	location, err := cluster.Parse(url)
	if err != nil {
		return ""
	}
	return location.String()
}

// OpenWriter opens options.Database.
func OpenWriter(ctx context.Context, options storage.WriterOptions) (storage.Writer, error) {
	location, err := cluster.Parse(options.Database)
	if err != nil {
		return nil, err
	}
	writer, err := write.Open(ctx, location, options)
	if err != nil {
		return nil, err
	}
	return writer, nil
}

// OpenClient returns a client that connects on use.
func OpenClient(url string) (storage.Client, error) {
	location, err := cluster.Parse(url)
	if err != nil {
		return nil, err
	}
	client, err := read.Open(location)
	if err != nil {
		return nil, err
	}
	return client, nil
}
