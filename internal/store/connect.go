package store

import (
	"context"
	"errors"

	"go.uber.org/zap"
)

// ready connects the writer if it is not connected, and sets the schema up if that is still to do.
// It comes before each of the writer's transactions.
func (w *writer) ready(ctx context.Context) error {
	if w.conn != nil {
		return nil
	}
	// The server that answers now may be a standby that missed the last commits.
	w.leases, w.cache = leases{}, w.newCache()
	if err := w.connect(ctx); err != nil {
		return err
	}
	if err := w.setUp(ctx); err != nil {
		return errors.Join(err, w.session.close())
	}
	w.logger.Info("Opened the database", zap.Stringer("database", w.db.dialect))
	return nil
}

func (w *writer) setUp(ctx context.Context) error {
	version, err := w.schemaVersion(ctx)
	if err == nil {
		err = w.db.dialect.becomeWriter(ctx, w.session)
	}
	migrations := w.db.dialect.sql().migrations
	if err != nil || w.tables != nil && version == len(migrations) {
		return err
	}
	err = w.transact(ctx, beginSchema, func() (err error) {
		if err = w.migrate(ctx, migrations); err == nil {
			w.tables, err = w.define(ctx, w.pools)
		}
		return err
	})
	if err != nil {
		w.tables = nil
	}
	return err
}

// receipt reports whether an earlier attempt at this commit went through though its answer was
// lost. Spans need none, as a repeated span changes nothing; nor does a database in this process.
func (w *writer) receipt(ctx context.Context) (committed bool, err error) {
	if w.text[takeReceipt] == "" {
		return false, nil
	}
	err = w.get(ctx, takeReceipt, record{w.id, w.commits}, &committed)
	return committed, err
}
