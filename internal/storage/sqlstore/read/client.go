// Package read implements [storage.Client] for the transactional engine. It holds the plans: which
// rows or summaries answer a question. The SQL is in the templates of the folders read/, and each
// question runs in one read-only transaction.
package read

import (
	"context"
	"errors"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const maxConnections = 8

// Client reads one database, and starts and stops its recording sessions.
type Client struct{ db *sqldb.DB }

var _ storage.Client = (*Client)(nil)

// Open returns a client that connects on use. It creates and migrates nothing, and never blocks a writer.
func Open(dialect sqldb.Dialect) (*Client, error) {
	db, err := sqldb.Open(context.Background(), dialect, sqldb.ReadOnly)
	if err != nil {
		return nil, err
	}
	db.Pool.SetMaxOpenConns(maxConnections)
	db.Pool.SetConnMaxIdleTime(time.Minute)
	return &Client{db: db}, nil
}

// Close implements [storage.Client].
func (c *Client) Close() error { return c.db.Close() }

func (c *Client) inSnapshot(ctx context.Context, read func(*snapshot) error) error {
	return schema.Read(ctx, c.db, func(s *sqldb.Session) error {
		err := read(&snapshot{session: s})
		if errors.Is(err, storage.ErrNoErrorGroup) || errors.Is(err, storage.ErrNoRecording) || errors.Is(err, storage.ErrRecordedCursor) {
			return err // an answer, and no fault of the database
		}
		return c.db.Explain(err)
	})
}

// ask runs read in a read-only transaction, and returns its result.
func ask[Result any](ctx context.Context, c *Client, read func(*snapshot) (Result, error)) (Result, error) {
	var result Result
	err := c.inSnapshot(ctx, func(tx *snapshot) (err error) {
		result, err = read(tx)
		return err
	})
	return result, err
}

// usedSince returns the least used_at of the resources, series and error groups that have data in
// a range. It lies well before the range, because a writer renews used_at only every ten minutes,
// and a sender's clock may be ahead.
func usedSince(r storage.Range) int64 { return r.From.Add(-30 * time.Minute).Unix() }
