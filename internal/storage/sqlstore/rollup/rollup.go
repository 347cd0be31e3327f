// Package rollup keeps the statistics of each pool.
//
// The traces are cut into chunks by their keys, and a pool's statistics are a view over three parts:
//
//   - spanfold_chunks_<table> has the groups of each chunk, as of its last refresh;
//   - a chunk with a mark in spanfold_marks has changed since, and is grouped from its rows instead;
//   - spanfold_archive_<table> has the groups of the rows that retention deleted.
//
// So the view is right whenever a transaction marks the chunks that it changes. Refreshing only makes it fast.
// For long ranges, spanfold_hours_<table> has each chunk's groups once more, summed up by the hour.
package rollup

import (
	"context"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// refreshDelay is how long a changed chunk waits for further changes before it is refreshed.
	refreshDelay = 3 * time.Second
	// newestRefreshDelay is that of the newest chunk, which is sure to get some.
	newestRefreshDelay = 30 * time.Second
)

// MarkChanged notes that the current transaction changes rows of the traces with these keys.
func MarkChanged(ctx context.Context, s *sqldb.Session, traceKeys []int64) error {
	chunks := make([]int64, len(traceKeys))
	for i, key := range traceKeys {
		chunks[i] = key / sqldb.ChunkSize
	}
	slices.Sort(chunks)
	var marks []sqldb.Params
	for _, chunk := range slices.Compact(chunks) {
		marks = append(marks, sqldb.Params{chunk, time.Now().Unix()})
	}
	return s.RunMany(ctx, "insert_marks", marks, nil)
}

// RefreshChunk computes the statistics of one changed chunk, and reports whether one was due.
func RefreshChunk(ctx context.Context, s *sqldb.Session, now time.Time) (bool, error) {
	var chunk int64
	times := sqldb.Params{now.Add(-newestRefreshDelay).Unix(), now.Add(-refreshDelay).Unix(), now.Add(newestRefreshDelay).Unix()}
	due, err := s.FindByTemplate(ctx, "select_due_chunk", nil, times, &chunk)
	if !due {
		return false, err
	}
	return s.Maintain(ctx, func() (bool, error) {
		layouts, err := ReadLayouts(ctx, s)
		if err != nil {
			return false, err
		}
		data := struct {
			Chunk, First int64
			Layouts      []*Layout
		}{Chunk: chunk, First: chunk * sqldb.ChunkSize, Layouts: layouts}
		return true, s.RunTemplate(ctx, "refresh", data)
	})
}
