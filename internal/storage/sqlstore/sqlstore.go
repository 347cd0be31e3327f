// Package sqlstore is the storage backend for databases with transactions. It folds the spans
// that it stores in the transaction that stores them, so a request's row always matches its stored spans.
//
// Each package below it has one job, and runs SQL by name. Only sqlite and postgres know their
// databases. docs/stores.md explains the design, and docs/tables.md describes what users see.
package sqlstore

import (
	"context"
	"errors"
	"sync"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/read"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/rebuild"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/rejected"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/schema"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/write"
)

// OpenClient returns a client that connects on use.
func OpenClient(dialect sqldb.Dialect) (storage.Client, error) {
	client, err := read.Open(dialect)
	if err != nil {
		return nil, err
	}
	return client, nil
}

// OpenWriter opens the dialect's database. It does not read options.Database.
func OpenWriter(ctx context.Context, dialect sqldb.Dialect, options storage.WriterOptions) (storage.Writer, error) {
	folder, err := record.NewFolder(options)
	if err != nil {
		return nil, err
	}
	db, err := sqldb.Open(ctx, dialect, sqldb.MayCreate)
	if err != nil {
		return nil, err
	}
	w := &writer{db: db, folder: folder, pools: options.Pools}
	if options.Attach {
		err = schema.RequireExisting(ctx, db)
	}
	if err == nil {
		w.Writer, err = write.Start(ctx, db, folder, options)
	}
	if err != nil {
		return nil, db.Explain(errors.Join(err, db.Close()))
	}
	w.close = sync.OnceValue(func() error {
		err := errors.Join(w.Stop(), db.Close())
		dialect.AfterWriter(context.WithoutCancel(ctx))
		return err
	})
	return w, nil
}

type writer struct {
	*write.Writer
	db     *sqldb.DB
	folder *fold.Folder
	pools  []*definition.Pool
	close  func() error
}

func (w *writer) Rebuild(ctx context.Context, options storage.RebuildOptions) error {
	return rebuild.Run(ctx, w.db, w.folder, w.pools, options)
}

func (w *writer) Rejected(ctx context.Context, after int64, limit int) (records []storage.RejectedRecord, err error) {
	err = schema.Read(ctx, w.db, func(s *sqldb.Session) (err error) {
		records, err = rejected.List(ctx, s, after, limit)
		return w.db.Explain(err)
	})
	return records, err
}

func (w *writer) Close() error { return w.close() }
