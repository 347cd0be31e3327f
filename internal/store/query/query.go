// Package query implements [storage.Client] for SQLite and PostgreSQL. It holds the plans: which
// rows or summaries answer a question. The SQL is in the templates of the folders read/, and each
// question runs in one read-only transaction.
package query

import (
	"context"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/store"
)

// Client reads one database, and starts and stops its recording sessions.
type Client struct {
	reader   *store.Reader
	recorder store.Recorder
}

var _ storage.Client = (*Client)(nil)

// Open checks the location, a SQLite file's path or a postgres:// URL. It connects on use.
func Open(location string) (*Client, error) {
	reader, err := store.OpenReader(location)
	if err != nil {
		return nil, err
	}
	return &Client{reader: reader, recorder: store.NewRecorder(reader, location)}, nil
}

// Close implements [storage.Client].
func (c *Client) Close() error { return c.reader.Close() }

// ask runs read in a read-only transaction, and returns its result.
func ask[Result any](ctx context.Context, c *Client, read func(*store.Tx) (Result, error)) (Result, error) {
	var result Result
	err := c.reader.Read(ctx, func(tx *store.Tx) (err error) {
		result, err = read(tx)
		return err
	})
	return result, err
}

// usedSince returns the least used_at of the resources, series and error groups that have data in
// a range. It lies well before the range, because a writer renews used_at only every ten minutes,
// and a sender's clock may be ahead.
func usedSince(r storage.Range) int64 { return r.From.Add(-30 * time.Minute).Unix() }
