package store

import (
	"context"
	"math"
	"time"
)

const (
	// minShrink is the free space below which a file within its limit is left as large as it is.
	minShrink = 64 << 20
	// roomRecords is how many records of a table a step looks ahead for its cutoff.
	roomRecords = 100
)

// bySize keeps a SQLite file within its limit, and gives free space back to the file system.
func (r retention) bySize(ctx context.Context, s *session, now time.Time) (bool, error) {
	if !s.db.isFile() {
		return false, nil
	}
	var file, free int64
	if _, err := s.findByTemplate(ctx, "select_size", nil, nil, &file, &free); err != nil {
		return false, err
	}
	// The last tenth is room for what arrives until the next turn.
	if r.size > 0 && file-free > r.size-r.size/10 {
		if deleted, err := r.makeRoom(ctx, s, now); deleted || err != nil {
			return deleted, err
		}
	}
	if tooLarge := r.size > 0 && file > r.size; free == 0 || !tooLarge && free < max(file/2, minShrink) {
		return false, nil
	}
	if _, err := s.exclusively(ctx, func() (bool, error) { return true, s.runTemplate(ctx, "shrink", nil) }); err != nil {
		return false, err
	}
	// A file whose auto_vacuum someone turned off does not shrink.
	before := file
	_, err := s.findByTemplate(ctx, "select_size", nil, nil, &file, &free)
	return file < before, err
}

// makeRoom deletes the oldest telemetry, or the oldest statistics if those take over a quarter of the limit.
func (r retention) makeRoom(ctx context.Context, s *session, now time.Time) (bool, error) {
	largest, total, err := s.archiveSizes(ctx)
	if err != nil {
		return false, err
	}
	if total > r.size/4 {
		return s.deleteOldest(ctx, math.MaxInt64, largest)
	}
	// One cutoff for all signals, so that they reach equally far back. Where no table has that many
	// records, they are large ones, and go second by second.
	const none = math.MaxInt64 - 1
	last, err := s.oldest(ctx, none, roomRecords, agedTraces, agedLogs, agedPoints, agedRejected)
	if err == nil && last == none {
		last, err = s.oldest(ctx, none, 0, agedTraces, agedLogs, agedPoints, agedRejected)
	}
	if err != nil {
		return false, err
	}
	return s.deleteTelemetry(ctx, now, last+1, last+1)
}

func (s *session) archiveSizes(ctx context.Context) (largest agedTable, total int64, err error) {
	layouts, err := s.readLayouts(ctx)
	if err != nil {
		return largest, 0, err
	}
	var most int64
	for _, l := range layouts {
		var size int64
		if _, err := s.findByTemplate(ctx, "select_archive_size", l, nil, &size); err != nil {
			return largest, 0, err
		}
		if total += size; size > most {
			largest, most = archiveOf(l), size
		}
	}
	return largest, total, nil
}
