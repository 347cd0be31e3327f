package store

import (
	"context"

	"github.com/spanfold/spanfold/internal/fold"
)

// scrubbed returns data without the clear values of anonymized columns. Other
// exporters may be reading it, so it is a copy if anything had to change.
func scrubbed[T interface{ CopyTo(T) }](ctx context.Context, data T, empty func() T, find func(context.Context, T) fold.Scrubbing) T {
	if work := find(ctx, data); work.IsEmpty() {
		return data
	}
	own := empty()
	data.CopyTo(own)
	work := find(ctx, own)
	work.Apply(ctx)
	return own
}
