package read

import (
	"context"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// fileDialect is a dialect whose database is a file of this machine.
type fileDialect interface {
	// InspectFile returns nil if the system does not tell.
	InspectFile(ctx context.Context) *storage.FileState
}

// Inspect implements [storage.Inspector].
func (c *Client) Inspect(ctx context.Context) (storage.State, error) {
	state, err := ask(ctx, c, func(tx *snapshot) (storage.State, error) {
		var found storage.State
		var oldest, newest, unsettled int64
		err := tx.Get(ctx, "select_state", sqldb.Args{}, &found.Size, &oldest, &newest, &unsettled, &found.Rejected)
		found.OldestArrival, found.NewestArrival, found.UnsettledSince = timeOrZero(oldest), timeOrZero(newest), timeOrZero(unsettled)
		return found, err
	})
	if file, ok := c.db.Dialect.(fileDialect); ok && err == nil {
		state.File = file.InspectFile(ctx)
	}
	return state, err
}

func timeOrZero(unixSeconds int64) time.Time {
	if unixSeconds == 0 {
		return time.Time{}
	}
	return time.Unix(unixSeconds, 0).UTC()
}
