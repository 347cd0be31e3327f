package store

import (
	"context"
	"database/sql"
	"fmt"
	"time"
)

const (
	// A step deletes at most stepTraces traces, and starts on no further one after stepRecords spans.
	// Of any other table it deletes at most stepRecords.
	stepTraces, stepRecords = 500, 2000
	// archiveAge is how long statistics outlive their rows.
	archiveAge = 400 * 24 * time.Hour
)

// agedTable is a table with an index on the second in which each record arrived or was last used.
type agedTable struct{ Name, Time string }

var (
	agedTraces = agedTable{"spanfold_traces", "created_at"}
	agedLogs   = agedTable{"spanfold_logs", "arrived_at"}
	agedErrors = agedTable{"spanfold_errors", "arrived_at"}
	agedPoints = agedTable{"spanfold_points", "arrived_at"}
)

func archiveOf(l *layout) agedTable {
	return agedTable{fmt.Sprint("spanfold_archive_", l.Table), "archived_at"}
}

// retention deletes the data that arrived first. A limit of zero is none.
type retention struct {
	age  time.Duration
	size int64
}

// step deletes a little of what is past the limits, and reports whether there was any.
func (r retention) step(ctx context.Context, s *session, now time.Time) (bool, error) {
	if r.age == 0 && r.size == 0 {
		return false, nil
	}
	// These come first: bySize would delete other data for the space that they are about to free.
	if deleted, err := s.deleteLeftSpans(ctx); deleted || err != nil {
		return deleted, err
	}
	var worked bool
	for _, job := range []func(context.Context, *session, time.Time) (bool, error){r.byAge, r.bySize, r.unusedShared, r.oldArchives, r.oldRecordings} {
		done, err := job(ctx, s, now)
		if err != nil {
			return false, err
		}
		worked = worked || done
	}
	return worked, nil
}

func (r retention) byAge(ctx context.Context, s *session, now time.Time) (bool, error) {
	if r.age == 0 {
		return false, nil
	}
	// The cutoff moves in jumps, so that a trickle of data is not deleted in as many commits.
	cutoff := now.Add(-r.age).Truncate(min(r.age/100, time.Minute))
	return s.deleteTelemetry(ctx, now, cutoff.Unix(), cutoff.Add(-r.age).Unix())
}

// deleteTelemetry deletes some of what arrived before the cutoff. A trace goes by its last span, unless
// its first came before lastChance: one that never ends would otherwise grow for ever.
func (s *session) deleteTelemetry(ctx context.Context, now time.Time, cutoff, lastChance int64) (bool, error) {
	traces, err := s.deleteTraces(ctx, now, cutoff, lastChance)
	if err != nil {
		return false, err
	}
	others, err := s.deleteOldest(ctx, cutoff, agedLogs, agedErrors, agedPoints, agedRejected)
	return traces || others, err
}

// deleteTraces deletes traces with their spans and rows, and moves their statistics to the archives.
func (s *session) deleteTraces(ctx context.Context, now time.Time, cutoff, lastChance int64) (bool, error) {
	if found, err := s.findByTemplate(ctx, "select_expired_trace", nil, record{cutoff, lastChance}, new(int64)); !found {
		return false, err
	}
	return s.exclusively(ctx, func() (bool, error) {
		keys, err := s.lockExpiredTraces(ctx, cutoff, lastChance)
		if err != nil || len(keys) == 0 {
			return false, err
		}
		data := struct {
			Keys     string
			Now      int64
			Layouts  []*layout
			Tables   []int64
			MaxSpans int
		}{MaxSpans: stepRecords, Keys: keyList(keys), Now: now.Unix()}
		if data.Layouts, err = s.readLayouts(ctx); err != nil {
			return false, err
		}
		// From the catalog, which has removed pools and those of other collectors too.
		err = s.queryTemplate(ctx, "select_tables", nil, nil, func(rows *sql.Rows) error {
			data.Tables = append(data.Tables, 0)
			return rows.Scan(&data.Tables[len(data.Tables)-1])
		})
		if err != nil {
			return false, err
		}
		if err := s.runTemplate(ctx, "delete_traces", data); err != nil {
			return false, err
		}
		return true, s.markChanged(ctx, keys)
	})
}

// deleteLeftSpans deletes some spans of a trace that had too many to take them along.
func (s *session) deleteLeftSpans(ctx context.Context) (bool, error) {
	var key int64
	if found, err := s.findByTemplate(ctx, "select_deleted_trace", nil, nil, &key); !found {
		return false, err
	}
	return s.exclusively(ctx, func() (bool, error) {
		return true, s.runTemplate(ctx, "delete_left_spans", struct{ Key, MaxSpans int64 }{key, stepRecords})
	})
}

func (s *session) lockExpiredTraces(ctx context.Context, cutoff, lastChance int64) (keys []int64, err error) {
	var total int64
	err = s.queryTemplate(ctx, "lock_expired_traces", nil, record{cutoff, lastChance, stepTraces}, func(rows *sql.Rows) error {
		var key, spans int64
		err := rows.Scan(&key, &spans)
		if total < stepRecords {
			keys, total = append(keys, key), total+spans
		}
		return err
	})
	return keys, err
}

// oldest returns the earliest time in the tables, after skipping that many records of each. It is at most limit.
func (s *session) oldest(ctx context.Context, limit int64, skip int, tables ...agedTable) (int64, error) {
	for _, table := range tables {
		first := limit
		if _, err := s.findByTemplate(ctx, "select_oldest", table, record{skip}, &first); err != nil {
			return 0, err
		}
		limit = min(limit, first)
	}
	return limit, nil
}

// deleteOldest deletes some of each table's records from before the cutoff.
func (s *session) deleteOldest(ctx context.Context, cutoff int64, tables ...agedTable) (bool, error) {
	if first, err := s.oldest(ctx, cutoff, 0, tables...); err != nil || first == cutoff {
		return false, err
	}
	return s.exclusively(ctx, func() (bool, error) { return s.deleteBefore(ctx, cutoff, tables...) })
}

// deleteBefore is deleteOldest within a transaction.
func (s *session) deleteBefore(ctx context.Context, cutoff int64, tables ...agedTable) (deleted bool, err error) {
	for _, table := range tables {
		found, err := s.findByTemplate(ctx, "delete_oldest", table, record{cutoff, stepRecords}, new(int64))
		if err != nil {
			return false, err
		}
		deleted = deleted || found
	}
	return deleted, nil
}

func (r retention) oldArchives(ctx context.Context, s *session, now time.Time) (bool, error) {
	if r.age == 0 {
		return false, nil
	}
	layouts, err := s.readLayouts(ctx)
	if err != nil {
		return false, err
	}
	tables := make([]agedTable, len(layouts))
	for i, l := range layouts {
		tables[i] = archiveOf(l)
	}
	return s.deleteOldest(ctx, now.Add(-archiveAge).Unix(), tables...)
}
