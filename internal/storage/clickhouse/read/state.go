package read

import (
	"context"
	"time"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
)

// periods are the first and the last that have telemetry, or 0.
type periods struct{ Oldest, Newest uint32 }

// Inspect implements [storage.Inspector].
func (c *Client) Inspect(ctx context.Context) (storage.State, error) {
	return ask(ctx, c, func() (state storage.State, err error) {
		var stored periods
		var settledUntil int64
		err = c.server.Get(ctx, "select_state", c.server.Target, &state.Size, &stored.Oldest, &stored.Newest, &settledUntil, &state.Rejected)
		if settledUntil > 0 {
			state.UnsettledSince = time.UnixMicro(settledUntil).UTC()
		}
		if err != nil || stored.Newest == 0 {
			return state, err
		}
		var found, oldest, newest uint64
		err = c.server.Get(ctx, "select_arrivals", stored, &found, &oldest, &newest)
		if found > 0 {
			state.OldestArrival, state.NewestArrival = time.UnixMicro(chsql.Stamp(oldest)).UTC(), time.UnixMicro(chsql.Stamp(newest)).UTC()
			state.RetentionSlack = time.Unix(int64(stored.Oldest), 0).Sub(state.OldestArrival)
		}
		return state, err
	})
}
