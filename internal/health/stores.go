package health

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// StoreStatus is the state of one sql exporter. Items are spans, log records and data points.
type StoreStatus struct {
	// Exporter is its id in the configuration.
	Exporter string `json:"exporter"`
	// Database is its location, without any secret.
	Database string `json:"database"`
	// Queued says that a queue keeps what the database does not take, so that senders are not refused.
	Queued bool `json:"queued"`
	// Failure is why the database takes no data. It is empty while it does.
	Failure string `json:"failure,omitempty"`
	// Warnings name troubles ahead, each with its cure.
	Warnings []string `json:"warnings,omitempty"`

	Stored  int64 `json:"stored"`
	Refused int64 `json:"refused"`
	Waiting int64 `json:"waiting"`
	// CommitMS is the mean time from a call to its commit, of the latest calls.
	CommitMS   float64   `json:"commit_ms"`
	LastCommit time.Time `json:"last_commit,omitzero"`
	// RetentionSeconds is 0 where everything is kept.
	RetentionSeconds float64 `json:"retention_seconds"`
	// RetentionLagSeconds is how long the oldest data has outlived the retention.
	RetentionLagSeconds float64 `json:"retention_lag_seconds"`
}

// StoreEntry is a store's place in a registry.
type StoreEntry struct{ registry *Registry }

// AddStore lists a store until its entry is removed.
func (r *Registry) AddStore(status StoreStatus) *StoreEntry {
	entry := &StoreEntry{registry: r}
	entry.Set(status)
	return entry
}

// Set replaces the store's status, and takes over its slice.
func (e *StoreEntry) Set(status StoreStatus) {
	e.registry.mu.Lock()
	defer e.registry.mu.Unlock()
	e.registry.stores[e] = status
}

// Remove takes the store off the list. Set may not be called afterwards.
func (e *StoreEntry) Remove() {
	e.registry.mu.Lock()
	defer e.registry.mu.Unlock()
	delete(e.registry.stores, e)
}

// Stores returns the status of each open store, ordered by exporter.
func (r *Registry) Stores() []StoreStatus {
	r.mu.Lock()
	defer r.mu.Unlock()
	all := slices.AppendSeq([]StoreStatus{}, maps.Values(r.stores))
	slices.SortFunc(all, func(a, b StoreStatus) int { return cmp.Compare(a.Exporter, b.Exporter) })
	return all
}

// Ready reports whether senders can expect their data to be taken: no database fails without a queue before it.
func (r *Registry) Ready() bool {
	return !slices.ContainsFunc(r.Stores(), func(store StoreStatus) bool { return store.Failure != "" && !store.Queued })
}
