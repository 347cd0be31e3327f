package storage

import (
	"context"
	"errors"
	"time"
)

// ErrOverloaded is wrapped by the error of a write that was refused because of WriterOptions.MaxWaiting.
var ErrOverloaded = errors.New("more arrives than it can take")

// State is what an operator watches in a database. A backend leaves at zero what it cannot tell.
type State struct {
	// Size is the bytes that the data takes on disk.
	Size int64 `json:"size_bytes"`
	// File is set for a database that is a file of this machine.
	File *FileState `json:"file,omitempty"`
	// OldestArrival and NewestArrival are when stored telemetry came. The oldest is what retention deletes next.
	OldestArrival time.Time `json:"oldest_arrival,omitzero"`
	NewestArrival time.Time `json:"newest_arrival,omitzero"`
	// RetentionSlack is how much longer than the retention the oldest data stays, in a backend that drops whole periods.
	RetentionSlack time.Duration `json:"-"`
	// UnsettledSince is the time of the oldest write whose summaries, or rows, background work has yet to compute.
	UnsettledSince time.Time `json:"unsettled_since,omitzero"`
	// Rejected counts the records that [Writer.Rejected] returns.
	Rejected int64 `json:"rejected_records"`
}

// FileState is in bytes.
type FileState struct {
	// WALSize is that of the write-ahead log, which is not in State.Size.
	WALSize int64 `json:"wal_bytes"`
	// DiskFree is what this process may still write to the file's disk.
	DiskFree int64 `json:"disk_free_bytes"`
}

// SettlingLag is how far background work is behind.
func (s State) SettlingLag(now time.Time) time.Duration {
	if s.UnsettledSince.IsZero() {
		return 0
	}
	return max(now.Sub(s.UnsettledSince), 0)
}

// RetentionLag is how long the oldest data has outlived a retention.
func (s State) RetentionLag(now time.Time, retention time.Duration) time.Duration {
	if s.OldestArrival.IsZero() || retention == 0 {
		return 0
	}
	return max(now.Sub(s.OldestArrival)-retention-s.RetentionSlack, 0)
}

// Inspector is a [Reader] that knows its database's state. A backend need not be one.
type Inspector interface {
	// Inspect follows the rules of [Reader]. It is called every few seconds, so it must be cheap at any size.
	Inspect(ctx context.Context) (State, error)
}

// Inspect returns the state of any reader's database. Of one that is no [Inspector], it learns only whether it answers.
func Inspect(ctx context.Context, reader Reader) (State, error) {
	if inspector, ok := reader.(Inspector); ok {
		return inspector.Inspect(ctx)
	}
	_, err := reader.Catalog(ctx)
	return State{}, err
}
