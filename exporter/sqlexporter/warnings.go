package sqlexporter

import (
	"fmt"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/spanfold/spanfold/internal/storage"
)

const (
	// largeWAL is twice the size to which SQLite cuts the log back when no reader holds it.
	largeWAL = 128 << 20
	lowDisk  = 128 << 20
	// catchUpTime is given to background work after a start, when it is behind by the time that the process was down.
	catchUpTime = 10 * time.Minute
	// longSettlingLag is far above the half minute for which background work waits on purpose.
	longSettlingLag = 10 * time.Minute
	// longRetentionLag allows for a backend that deletes a day at a time.
	longRetentionLag = 36 * time.Hour
	// The file's growth is measured over at most an hour. A window under minGrowthWindow would take each burst for a trend.
	minGrowthWindow, maxGrowthWindow = 5 * time.Minute, time.Hour
	// unlimitedHorizon is how far ahead to look where retention deletes nothing.
	unlimitedHorizon = 7 * 24 * time.Hour
)

// warning is a trouble ahead. Its text has changing figures, and its kind does not.
type warning struct{ kind, text string }

// adviser finds the warnings in a series of states. One goroutine uses it.
type adviser struct {
	retention time.Duration
	maxSize   int64
	started   time.Time
	sizes     []sizeSample // the oldest first
}

type sizeSample struct {
	at    time.Time
	bytes int64
}

func (a *adviser) warnings(now time.Time, state storage.State) []warning {
	var found []warning
	if state.File != nil {
		found = append(found, a.fileWarnings(now, state)...)
	}
	if a.started.IsZero() {
		a.started = now
	}
	if now.Sub(a.started) < catchUpTime {
		return found
	}
	if lag := state.RetentionLag(now, a.retention); lag > longRetentionLag {
		found = append(found, warning{kind: "retention", text: fmt.Sprintf(
			"Retention is %s behind. If it does not catch up, the log says which step fails", roughly(lag))})
	}
	if lag := state.SettlingLag(now); lag > longSettlingLag {
		found = append(found, warning{kind: "settling", text: fmt.Sprintf(
			"Background work on the statistics is %s behind. If it does not catch up, the log says which step fails", roughly(lag))})
	}
	return found
}

func (a *adviser) fileWarnings(now time.Time, state storage.State) []warning {
	var found []warning
	if state.File.WALSize > largeWAL {
		found = append(found, warning{kind: "wal", text: fmt.Sprintf(
			"The write-ahead log has grown to %s, beside %s of data. It grows for as long as another program keeps a read transaction open, "+
				"and max_size does not bound it. End that reader, or let it read a copy made with VACUUM INTO", size(state.File.WALSize), size(state.Size))})
	}
	growth := a.growth(now, state.Size)
	cure := fmt.Sprintf("Set the sql exporter's max_size to at most %d (%s), or shorten its retention", a.safeSize(state), size(a.safeSize(state)))
	switch {
	case state.File.DiskFree < lowDisk:
		found = append(found, warning{kind: "disk", text: fmt.Sprintf("The disk has only %s free. %s", size(state.File.DiskFree), cure)})
	case a.outgrowsDisk(now, state, growth):
		full := time.Duration(float64(state.File.DiskFree) / growth * float64(time.Second))
		found = append(found, warning{kind: "disk", text: fmt.Sprintf(
			"The file grows by %s an hour, so the disk's free %s will be full in about %s, before retention frees any. %s",
			size(int64(growth*time.Hour.Seconds())), size(state.File.DiskFree), roughly(full), cure)})
	}
	return found
}

// growth notes a size, and returns the bytes a second by which it has grown, or 0 while that is unknown.
func (a *adviser) growth(now time.Time, bytes int64) float64 {
	a.sizes = append(a.sizes, sizeSample{at: now, bytes: bytes})
	for now.Sub(a.sizes[0].at) > maxGrowthWindow {
		a.sizes = a.sizes[1:]
	}
	window := now.Sub(a.sizes[0].at)
	if window < minGrowthWindow {
		return 0
	}
	return float64(bytes-a.sizes[0].bytes) / window.Seconds()
}

// outgrowsDisk reports whether the disk fills before retention or max_size stops the file's growth.
func (a *adviser) outgrowsDisk(now time.Time, state storage.State, growth float64) bool {
	if a.maxSize > 0 && a.maxSize < state.Size+state.File.DiskFree {
		return false
	}
	horizon := unlimitedHorizon
	if a.retention > 0 && !state.OldestArrival.IsZero() {
		// Once retention deletes, the file grows only with the load, and an hour's trend says little about the next day.
		horizon = max(a.retention-now.Sub(state.OldestArrival), min(a.retention, maxGrowthWindow))
	}
	return growth*horizon.Seconds() > float64(state.File.DiskFree)
}

// safeSize leaves a fifth of the room for the write-ahead log and other files.
func (a *adviser) safeSize(state storage.State) int64 {
	const mebibyte = 1 << 20
	return max((state.Size+state.File.DiskFree)/5*4/mebibyte*mebibyte, minMaxSize)
}

func size(bytes int64) string { return humanize.Bytes(uint64(max(bytes, 0))) }

// roughly words a duration in its largest unit, such as "3 hours".
func roughly(d time.Duration) string {
	var start time.Time
	return strings.TrimSpace(humanize.RelTime(start, start.Add(d), "", ""))
}
