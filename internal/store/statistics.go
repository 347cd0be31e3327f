package store

// A pool's statistics are a view over three parts. The traces are cut into chunks by their keys:
//
//   - spanfold_chunks_<table> has the groups of each chunk, as of its last refresh;
//   - a chunk with a mark in spanfold_marks has changed since, and is grouped from its rows instead;
//   - spanfold_archive_<table> has the groups of the rows that retention deleted.
//
// So the view is right whenever a transaction marks the chunks that it changes. Refreshing only makes it fast.
// For long ranges, spanfold_hours_<table> has each chunk's groups once more, summed up by the hour.

import (
	"context"
	"slices"
	"text/template"
	"time"
)

const (
	// chunkSize is the number of trace keys in a chunk. Stored statistics depend on it.
	chunkSize = 4096
	// A changed chunk waits for further changes before it is refreshed; the newest, which is sure to get some, waits longer.
	refreshDelay, newestRefreshDelay = 3 * time.Second, 30 * time.Second
)

var statisticsFuncs = template.FuncMap{"chunkSize": func() int { return chunkSize }}

// markChanged notes that this transaction changes rows of the traces with these keys.
func (s *session) markChanged(ctx context.Context, keys []int64) error {
	chunks := make([]int64, len(keys))
	for i, key := range keys {
		chunks[i] = key / chunkSize
	}
	slices.Sort(chunks)
	var marks []record
	for _, chunk := range slices.Compact(chunks) {
		marks = append(marks, record{chunk, time.Now().Unix()})
	}
	return s.runMany(ctx, insertMarks, marks, nil)
}

// markUpdated marks the traces that got new spans or errors.
func (s *session) markUpdated(ctx context.Context, traces []traceUpdate) error {
	keys := make([]int64, 0, len(traces))
	for i := range traces {
		if !traces[i].isEmpty() {
			keys = append(keys, traces[i].key)
		}
	}
	return s.markChanged(ctx, keys)
}

// refreshChunk computes the statistics of one changed chunk, and reports whether one was due.
func (s *session) refreshChunk(ctx context.Context, now time.Time) (bool, error) {
	var chunk int64
	times := record{now.Add(-newestRefreshDelay).Unix(), now.Add(-refreshDelay).Unix(), now.Add(newestRefreshDelay).Unix()}
	if due, err := s.findByTemplate(ctx, "select_due_chunk", nil, times, &chunk); !due {
		return false, err
	}
	return s.exclusively(ctx, func() (bool, error) {
		layouts, err := s.readLayouts(ctx)
		if err != nil {
			return false, err
		}
		return true, s.runTemplate(ctx, "refresh", struct {
			Chunk, First int64
			Layouts      []*layout
		}{chunk, chunk * chunkSize, layouts})
	})
}
