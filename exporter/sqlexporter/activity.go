package sqlexporter

import (
	"fmt"
	"sync"
	"time"
)

const (
	// stallTime is how long calls may wait with no commit at all before the database counts as failing.
	stallTime = 10 * time.Second
	// failureMemory is how long a failed write counts when no other follows. A load balancer
	// sends nothing to a process that is not ready, so only time could end its failure.
	failureMemory = 30 * time.Second
)

// activity sums up the calls to a store, whatever its backend. It is safe for concurrent use.
type activity struct {
	mu sync.Mutex
	activityTotals
	// progress is when a call last succeeded, or began while no other was waiting.
	progress    time.Time
	lastError   error // nil once a later call has succeeded
	lastErrorAt time.Time
}

// activityTotals count spans, log records and data points.
type activityTotals struct {
	stored, refused, waiting int64
	lastCommit               time.Time
	// commitTime is a moving average.
	commitTime time.Duration
}

func (a *activity) begin(items int, now time.Time) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.waiting == 0 {
		a.progress = now
	}
	a.waiting += int64(items)
}

func (a *activity) end(items int, began, now time.Time, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.waiting -= int64(items)
	a.lastError, a.lastErrorAt = err, now
	if err != nil {
		a.refused += int64(items)
		return
	}
	const smoothing = 8 // about the number of calls in the average
	if a.lastCommit.IsZero() {
		a.commitTime = now.Sub(began)
	}
	a.commitTime += (now.Sub(began) - a.commitTime) / smoothing
	a.stored += int64(items)
	a.lastCommit, a.progress = now, now
}

func (a *activity) totals() activityTotals {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.activityTotals
}

// failure returns why the database takes no data, or nil. inspectErr is the result of the latest look at it.
// A database that commits some calls and refuses others is overloaded, but not failing.
func (a *activity) failure(now time.Time, inspectErr error) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch {
	case now.Sub(a.lastCommit) < checkInterval:
		return nil
	case a.lastError != nil && now.Sub(a.lastErrorAt) < failureMemory:
		return a.lastError
	case inspectErr != nil:
		return inspectErr
	case a.waiting > 0 && now.Sub(a.progress) > stallTime:
		return fmt.Errorf("%d items wait, and nothing was committed for %s: the database hangs, or another program holds a lock",
			a.waiting, now.Sub(a.progress).Round(time.Second))
	}
	return nil
}
