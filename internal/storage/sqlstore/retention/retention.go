// Package retention deletes the data that arrived first, a little at a time, to keep a database within an age and a size.
package retention

import (
	"context"
	"time"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/rollup"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// StepTraces is the most traces that one step deletes, unless it takes a whole chunk. Writes wait for a step
	// in SQLite, but smaller steps would spend much of their time on statements and commits.
	StepTraces = 1500
	// stepSpans is the number of spans after which a step starts on no further trace.
	stepSpans = 10_000
	// chunkSpans is the most spans of a chunk that is deleted whole, in about the time of its refresh.
	chunkSpans = 50_000
	// StepRecords is the most records that one step deletes of any other table, or of one trace.
	StepRecords = 2000
	// ArchiveAge is how long statistics outlive their rows.
	ArchiveAge = 400 * 24 * time.Hour
)

// Limits say what is kept. Zero is no limit.
type Limits struct {
	Age time.Duration
	// Size is in bytes, and holds only in a database that can measure itself.
	Size int64
}

// Step deletes a little of what is past the limits, and reports whether there was any. It takes no lock if there is none.
func Step(ctx context.Context, s *sqldb.Session, limits Limits, now time.Time) (bool, error) {
	if limits == (Limits{}) {
		return false, nil
	}
	st := step{s: s, limits: limits, now: now}
	// These come first: bySize would delete other data for the space that they are about to free.
	deleted, err := st.orphanedSpans(ctx)
	if deleted || err != nil {
		return deleted, err
	}
	for _, job := range []func(context.Context) (bool, error){st.byAge, st.bySize, st.unusedShared, st.oldArchives, st.oldRecordings} {
		worked, err := job(ctx)
		if err != nil {
			return false, err
		}
		deleted = deleted || worked
	}
	return deleted, nil
}

// step is one call of Step. Each of its jobs reports whether it deleted anything.
type step struct {
	s      *sqldb.Session
	limits Limits
	now    time.Time
}

func (st step) byAge(ctx context.Context) (bool, error) {
	age := st.limits.Age
	if age == 0 {
		return false, nil
	}
	// The cutoff moves in jumps, so that a trickle of data is not deleted in as many commits.
	cutoff := st.now.Add(-age).Truncate(min(age/100, time.Minute))
	return st.deleteTelemetry(ctx, expiry{cutoff: cutoff.Unix(), startCutoff: cutoff.Add(-age).Unix()})
}

// expiry names what arrived before the cutoff. A trace goes by its last span, unless
// its first came before startCutoff: one that never ends would otherwise grow for ever.
type expiry struct{ cutoff, startCutoff int64 }

// deleteTelemetry deletes some of what has expired.
func (st step) deleteTelemetry(ctx context.Context, due expiry) (bool, error) {
	deletedTraces, err := st.deleteTraces(ctx, due)
	if err != nil {
		return false, err
	}
	deletedOthers, err := st.deleteOldest(ctx, due.cutoff, logs, errorList, points, rejected)
	return deletedTraces || deletedOthers, err
}

func (st step) oldArchives(ctx context.Context) (bool, error) {
	if st.limits.Age == 0 {
		return false, nil
	}
	layouts, err := rollup.ReadLayouts(ctx, st.s)
	if err != nil {
		return false, err
	}
	archives := make([]agedTable, len(layouts))
	for i, layout := range layouts {
		archives[i] = archiveOf(layout)
	}
	return st.deleteOldest(ctx, st.now.Add(-ArchiveAge).Unix(), append(archives, archivedSummaries)...)
}

// oldRecordings deletes the recording sessions that ended before all data that is kept arrived.
func (st step) oldRecordings(ctx context.Context) (bool, error) {
	if st.limits.Age == 0 {
		return false, nil
	}
	return st.deleteOldest(ctx, st.now.Add(-st.limits.Age).Unix(), recordings)
}
