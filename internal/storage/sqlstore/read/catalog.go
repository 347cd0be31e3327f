package read

import (
	"context"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// Catalog implements [storage.Reader].
func (c *Client) Catalog(ctx context.Context) (storage.Catalog, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.Catalog, error) { return scan.Catalog(ctx, tx.session) })
}

// Extent implements [storage.Reader].
func (c *Client) Extent(ctx context.Context, table *storage.Table) (storage.Extent, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.Extent, error) {
		var oldest, newest scan.Time
		err := tx.Get(ctx, "select_extent", sqldb.Args{"Table": table}, &oldest, &newest)
		return storage.Extent{Oldest: oldest.Time, Newest: newest.Time}, err
	})
}
