// Package store keeps spans, logs, data points and the rows of log definitions in a SQL database.
//
// It folds the spans that it stores, in the transaction that stores them, so a request's row
// matches its stored spans, within the limits of refold.go. docs/tables.md describes what users see.
package store

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage"
)

// Options say what to open.
type Options = storage.WriterOptions

// Store is an open database. It is safe for concurrent use. Every error from a Write method may be
// retried: a record that the database refuses is kept as rejected, and fails no call.
type Store struct {
	options Options
	db      *database
	folder  *fold.Folder
	writer  *writer
	sharing sharing
	close   func() error

	waiting    atomic.Int64
	maxWaiting int64
}

var errClosed = errors.New("the store is closed")

// Open creates or migrates the database, and adds the pools' tables and columns. A database that
// is newer than this build, is not Spanfold's or has a column of another type is left unchanged.
func Open(ctx context.Context, options Options) (*Store, error) {
	folder, err := fold.New(options.Pools, options.Telemetry, fold.HashWith(options.Key), fold.SampleRates(options.SampleRates))
	if err != nil {
		return nil, err
	}
	db, err := openDatabase(ctx, options.Database, mayCreate)
	if err != nil {
		return nil, err
	}
	if options.Attach {
		if err := db.checkExists(ctx); err != nil {
			return nil, db.explain(errors.Join(err, db.Close()))
		}
	}
	w, err := newWriter(ctx, db, folder, options)
	if err != nil {
		return nil, db.explain(errors.Join(err, db.Close()))
	}
	s := &Store{options: options, db: db, folder: folder, writer: w, maxWaiting: int64(options.MaxWaiting)}
	s.close = sync.OnceValue(func() error { return errors.Join(w.close(), db.Close()) })
	go w.run()
	return s, nil
}

// Rebuild implements storage.Writer.
func (s *Store) Rebuild(ctx context.Context, what RebuildOptions) error {
	options := s.options
	options.Attach = false
	return Rebuild(ctx, options, what)
}

// Close waits for the commit under way, but not long for a server. Calls that still wait for their turn fail.
func (s *Store) Close() error { return s.close() }

// admit counts a call's items as waiting until leave is called. It comes before their encoding, so that a refusal is cheap.
func (s *Store) admit(items int) (leave func(), err error) {
	leave = func() { s.waiting.Add(-int64(items)) }
	if before := s.waiting.Add(int64(items)) - int64(items); items > 0 && s.maxWaiting > 0 && before >= s.maxWaiting {
		leave()
		return nil, s.db.explain(fmt.Errorf("more arrives than it can take: %d items wait for their commit, and max_waiting is %d", before, s.maxWaiting))
	}
	return leave, nil
}

// submit hands a batch to the writer and waits for its commit. Once the writer has the batch,
// ctx no longer matters: an error means that nothing of it was stored, unless a server went away
// during the commit.
func (s *Store) submit(ctx context.Context, b *batch) error {
	if b.size() == 0 {
		return nil
	}
	err := s.writer.take(ctx, b)
	if err == nil {
		err = <-b.done
	}
	if err != nil {
		return s.db.explain(err)
	}
	return nil
}
