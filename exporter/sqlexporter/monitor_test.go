package sqlexporter

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage"
)

func TestWhenADatabaseCountsAsFailing(t *testing.T) {
	start := time.Now()
	at := func(seconds int) time.Time { return start.Add(time.Duration(seconds) * time.Second) }
	full, away := errors.New("full"), errors.New("away")
	var a activity
	call := func(second int, err error) {
		a.begin(10, at(second))
		a.end(10, at(second), at(second), err)
	}
	assert.NoError(t, a.failure(at(0), nil))
	assert.Equal(t, away, a.failure(at(0), away))

	call(1, nil)
	call(2, full)
	assert.NoError(t, a.failure(at(3), away), "it still commits")
	assert.Equal(t, full, a.failure(at(7), nil))
	assert.NoError(t, a.failure(at(33), nil), "nobody sends, so the failure must end by itself")
	call(40, full)
	call(41, nil)
	assert.NoError(t, a.failure(at(50), nil))

	a.begin(7, at(100))
	assert.NoError(t, a.failure(at(105), nil), "the idle time before is no stall")
	assert.ErrorContains(t, a.failure(at(111), nil), "7 items wait, and nothing was committed for 11s")
	assert.Equal(t, activityTotals{stored: 20, refused: 20, waiting: 7, lastCommit: at(41)}, a.totals())
}

func TestADiskThatWillFillBeforeRetentionFreesAny(t *testing.T) {
	const gb, day = 1_000_000_000, 24 * time.Hour
	// The file has 10 GB, and grows by 1 GB an hour.
	after := func(a adviser, watched, age time.Duration, free int64) []warning {
		now := time.Now()
		grown := int64(watched.Hours() * gb)
		a.warnings(now.Add(-watched), storage.State{Size: 10*gb - grown, File: &storage.FileState{DiskFree: free + grown}})
		return a.warnings(now, storage.State{Size: 10 * gb, OldestArrival: now.Add(-age), File: &storage.FileState{DiskFree: free}})
	}
	found := after(adviser{retention: 7 * day}, 30*time.Minute, day, 5*gb+gb/10)
	require.Len(t, found, 1)
	assert.Equal(t, "The file grows by 1000 MB an hour, so the disk's free 5.1 GB will be full in about 5 hours, before retention frees any. "+
		"Set the sql exporter's max_size to at most 12079595520 (12 GB), or shorten its retention", found[0].text)

	assert.Len(t, after(adviser{}, 30*time.Minute, day, 100*gb), 1, "no retention")
	assert.Len(t, after(adviser{retention: 7 * day, maxSize: 20 * gb}, 30*time.Minute, day, 5*gb), 1, "max_size is past the disk")
	assert.Len(t, after(adviser{retention: day}, time.Minute, day, 1<<20), 1, "hardly any room")
	assert.Empty(t, after(adviser{retention: 7 * day}, 30*time.Minute, day, 200*gb), "six days fit")
	assert.Empty(t, after(adviser{retention: 7 * day, maxSize: 12079595520}, 30*time.Minute, day, 5*gb), "the advice was taken")
	assert.Empty(t, after(adviser{retention: day}, 30*time.Minute, day, 5*gb), "retention deletes already")
	assert.Empty(t, after(adviser{retention: 7 * day}, time.Minute, day, 5*gb), "a burst")
}

func TestLagIsAWarningOnlyAfterTimeToCatchUp(t *testing.T) {
	now := time.Now()
	behind := storage.State{OldestArrival: now.Add(-72 * time.Hour), UnsettledSince: now.Add(-time.Hour)}
	a := adviser{retention: time.Hour}
	assert.Empty(t, a.warnings(now, behind))
	assert.Len(t, a.warnings(now.Add(catchUpTime), behind), 2)
}
