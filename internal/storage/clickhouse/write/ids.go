package write

import (
	"crypto/sha256"
	"math/rand/v2"
	"sync"
	"time"
)

const (
	// A failed call's ids are kept for retryWindow after the latest failure, and those of at most maxFailedCalls.
	retryWindow    = 10 * time.Minute
	maxFailedCalls = 100_000
)

// recordIDs numbers log records and points, which have no ids of their own. A failed insert may have been
// stored, on one shard or on all. So a call with the content of a failed one gets its ids, and replaces it.
type recordIDs struct {
	mu       sync.Mutex
	next     uint64
	failed   map[[sha256.Size]byte][]uint64
	failedAt time.Time
}

func newRecordIDs() *recordIDs {
	return &recordIDs{next: rand.Uint64(), failed: map[[sha256.Size]byte][]uint64{}}
}

// reserve returns the first of that many ids. It asks for the content only while calls await their retry.
func (r *recordIDs) reserve(count int, content func() []byte) uint64 {
	r.mu.Lock()
	first := r.next
	r.next += uint64(count)
	if time.Since(r.failedAt) > retryWindow {
		clear(r.failed)
	}
	expectsRetries := len(r.failed) > 0
	r.mu.Unlock()
	if !expectsRetries {
		return first
	}
	key := sha256.Sum256(content())
	r.mu.Lock()
	defer r.mu.Unlock()
	earlier := r.failed[key]
	if len(earlier) == 0 {
		return first
	}
	r.failed[key] = earlier[1:]
	if len(earlier) == 1 {
		delete(r.failed, key)
	}
	return earlier[0]
}

func (r *recordIDs) keepForRetry(first uint64, content []byte) {
	key := sha256.Sum256(content)
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.failed) < maxFailedCalls {
		r.failed[key], r.failedAt = append(r.failed[key], first), time.Now()
	}
}
