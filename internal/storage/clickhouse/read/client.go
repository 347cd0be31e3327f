// Package read answers the questions of [storage.Reader], and keeps recording sessions.
//
// It asks the server in the URL, which runs each query on all shards. If one is away, the question fails.
package read

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/schema"
)

// versionCheckInterval is how soon a reader notices that a newer Spanfold has migrated the database.
const versionCheckInterval = time.Minute

// Client implements [storage.Client].
type Client struct {
	location *cluster.Location
	server   *cluster.Server
	// checkedAt is when the schema's version was last found right, in seconds since 1970.
	checkedAt atomic.Int64
}

// Open returns a client that connects on use.
func Open(location *cluster.Location) (*Client, error) {
	server, err := location.Connect()
	return &Client{location: location, server: server}, location.Explain(err)
}

// Close implements [storage.Client].
func (c *Client) Close() error { return c.server.Close() }

// ask answers a question if the database has this build's schema.
func ask[T any](ctx context.Context, c *Client, answer func() (T, error)) (result T, err error) {
	if now := time.Now(); now.Sub(time.Unix(c.checkedAt.Load(), 0)) > versionCheckInterval {
		err = schema.Check(ctx, c.server)
		if err == nil {
			c.checkedAt.Store(now.Unix())
		}
	}
	if err == nil {
		result, err = answer()
	}
	switch {
	case errors.Is(err, storage.ErrNoErrorGroup), errors.Is(err, storage.ErrNoRecording),
		errors.Is(err, storage.ErrRecordingConflict), errors.Is(err, storage.ErrRecordedCursor):
		return result, err
	case cluster.IsMissing(err):
		err = errors.Join(storage.ErrEmpty, err)
	}
	return result, c.location.Explain(err)
}

// Catalog implements [storage.Reader].
func (c *Client) Catalog(ctx context.Context) (storage.Catalog, error) {
	return ask(ctx, c, func() (storage.Catalog, error) { return c.catalog(ctx) })
}

func (c *Client) catalog(ctx context.Context) (storage.Catalog, error) {
	stored, err := schema.Read(ctx, c.server)
	catalog := stored.Catalog()
	if err == nil && len(catalog) == 0 {
		err = storage.ErrEmpty // a writer is setting it up
	}
	return catalog, err
}

// errEnough ends a query whose further rows are not wanted.
var errEnough = errors.New("enough was read")

func unlessEnough(err error) error {
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}
