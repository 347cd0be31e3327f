package retention

import (
	"context"
	"math"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/rollup"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// minShrink is the free space below which a file within its limit is left as large as it is.
	minShrink = 64 << 20
	// lookAhead is how many records of a table freeSpace skips to find its cutoff.
	lookAhead = 100
)

// fileSize is in bytes. free is the part of total that holds no data.
type fileSize struct{ total, free int64 }

func (st step) fileSize(ctx context.Context) (fileSize, error) {
	var size fileSize
	_, err := st.s.FindByTemplate(ctx, "select_size", nil, nil, &size.total, &size.free)
	return size, err
}

// bySize keeps a file within its limit, and gives free space back to the file system.
func (st step) bySize(ctx context.Context) (bool, error) {
	if !st.s.DB.Traits().MeasuresSize {
		return false, nil
	}
	size, err := st.fileSize(ctx)
	if err != nil {
		return false, err
	}
	limit := st.limits.Size
	// The last tenth is left for what arrives until the next step.
	if limit > 0 && size.total-size.free > limit-limit/10 {
		deleted, err := st.freeSpace(ctx)
		if deleted || err != nil {
			return deleted, err
		}
	}
	isTooLarge := limit > 0 && size.total > limit
	isMostlyFree := size.free >= max(size.total/2, minShrink)
	if size.free == 0 || !isTooLarge && !isMostlyFree {
		return false, nil
	}
	_, err = st.s.Maintain(ctx, func() (bool, error) { return true, st.s.RunTemplate(ctx, "shrink", nil) })
	if err != nil {
		return false, err
	}
	// A file whose auto_vacuum someone turned off does not shrink, and must not count as work for ever.
	after, err := st.fileSize(ctx)
	return after.total < size.total, err
}

// freeSpace deletes the oldest telemetry, or the oldest statistics if those take over a quarter of the limit.
func (st step) freeSpace(ctx context.Context) (bool, error) {
	largest, total, err := st.archiveSizes(ctx)
	if err != nil {
		return false, err
	}
	if total > st.limits.Size/4 {
		return st.deleteOldest(ctx, math.MaxInt64, largest)
	}
	// One cutoff for all signals, so that they reach equally far back. Where no table has that many
	// records, they are large ones, and go second by second.
	const none = math.MaxInt64 - 1
	last, err := st.oldest(ctx, none, lookAhead, traces, logs, points, rejected)
	if err == nil && last == none {
		last, err = st.oldest(ctx, none, 0, traces, logs, points, rejected)
	}
	if err == nil {
		last, err = st.roundUpToChunk(ctx, last)
	}
	if err != nil {
		return false, err
	}
	return st.deleteTelemetry(ctx, expiry{cutoff: last + 1, startCutoff: last + 1})
}

// roundUpToChunk postpones the last second to delete until the oldest chunk was full, so that the chunk can go whole.
// It does so only if that loses little: the chunk must be one of many, and have been filled quickly.
func (st step) roundUpToChunk(ctx context.Context, second int64) (int64, error) {
	const leastChunks, mostSeconds = 8, 10
	var full int64
	found, err := st.s.FindByTemplate(ctx, "select_oldest_chunk_end", nil, sqldb.Params{leastChunks * sqldb.ChunkSize}, &full)
	if !found || full-second > mostSeconds {
		return second, err
	}
	return max(second, full), nil
}

func (st step) archiveSizes(ctx context.Context) (largest agedTable, total int64, err error) {
	layouts, err := rollup.ReadLayouts(ctx, st.s)
	if err != nil {
		return largest, 0, err
	}
	if _, err := st.s.FindByTemplate(ctx, "select_archived_summaries_size", nil, nil, &total); err != nil {
		return largest, 0, err
	}
	largest, largestSize := archivedSummaries, total
	for _, layout := range layouts {
		var size int64
		_, err := st.s.FindByTemplate(ctx, "select_archive_size", layout, nil, &size)
		if err != nil {
			return largest, 0, err
		}
		total += size
		if size > largestSize {
			largest, largestSize = archiveOf(layout), size
		}
	}
	return largest, total, nil
}
