// Package marks records which chunks have changed since what is computed from them was last refreshed.
//
// Traces and log records are cut into chunks by their keys. A transaction marks the chunks that it
// changes, and readers go to the data itself for those. So answers are always right, and refreshing only makes them quick.
package marks

import (
	"context"
	"slices"
	"time"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// quiet is how long a chunk must have gone without a change to be refreshed, since the spans of a trace come over some seconds.
	quiet = 3 * time.Second
	// MaxDelay is when it is refreshed in any case. The newest chunk waits that long, as it is sure to change again.
	MaxDelay = 30 * time.Second
)

// Set is the marks of one kind of record.
type Set struct {
	// Table has the marks, and Keyed the records.
	Table, Keyed   string
	insert, delete sqldb.Statement
}

// The marks of traces, with their spans and rows, and those of log records.
var (
	Traces = Set{Table: "spanfold_marks", Keyed: "spanfold_traces", insert: "insert_marks", delete: "delete_marks"}
	Logs   = Set{Table: "spanfold_log_marks", Keyed: "spanfold_logs", insert: "insert_log_marks", delete: "delete_log_marks"}
)

// Add notes that the current transaction changes the records with these keys.
func (m Set) Add(ctx context.Context, s *sqldb.Session, keys []int64) error {
	chunks := make([]int64, len(keys))
	for i, key := range keys {
		chunks[i] = key / sqldb.ChunkSize
	}
	slices.Sort(chunks)
	var marks []sqldb.Params
	for _, chunk := range slices.Compact(chunks) {
		marks = append(marks, sqldb.Params{chunk, time.Now().Unix()})
	}
	return s.RunMany(ctx, m.insert, marks, nil)
}

// AddingLogs runs insert, and marks the chunks of the log records that it added.
// Their ids lie between the greatest before it and the greatest after it, whatever other writers do.
func AddingLogs(ctx context.Context, s *sqldb.Session, insert func() error) error {
	var least, before, after int64
	if err := s.Get(ctx, "select_log_ids", nil, &least, &before); err != nil {
		return err
	}
	if err := insert(); err != nil {
		return err
	}
	if err := s.Get(ctx, "select_log_ids", nil, &least, &after); err != nil {
		return err
	}
	keys := []int64{after}
	for key := max(before+1, least); key < after; key += sqldb.ChunkSize {
		keys = append(keys, key)
	}
	return Logs.Add(ctx, s, keys)
}

// Changed returns the chunks that have a mark, in their order.
func (m Set) Changed(ctx context.Context, s *sqldb.Session) ([]int64, error) {
	var chunks []int64
	err := s.QueryRead(ctx, "select_changed_chunks", sqldb.Args{"Marks": m.Table}, sqldb.AppendTo(&chunks))
	slices.Sort(chunks)
	return chunks, err
}

// RefreshOne calls refresh for a chunk that is due, in a transaction that removes its marks. It reports whether there was one.
func (m Set) RefreshOne(ctx context.Context, s *sqldb.Session, now time.Time, refresh func(chunk int64) error) (bool, error) {
	var chunk int64
	times := sqldb.Params{now.Add(-MaxDelay).Unix(), now.Add(-quiet).Unix(), now.Add(MaxDelay).Unix()}
	due, err := s.FindByTemplate(ctx, "select_due_chunk", m, times, &chunk)
	if !due {
		return false, err
	}
	return s.Maintain(ctx, func() (bool, error) {
		// The marks go first: the data of a writer whose mark is deleted is then sure to be seen.
		if err := s.Exec(ctx, m.delete, chunk); err != nil {
			return false, err
		}
		return true, refresh(chunk)
	})
}
