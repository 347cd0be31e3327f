// Package admission bounds the memory that a server's streams hold together, and decides who waits for it.
//
// There are three budgets, because memory is held for three different reasons: by batches until the pipeline
// has taken them ([Queue]), by long lines while they arrive ([LongLines]), and by a stream's metadata until
// the stream ends ([MetadataQuota]).
package admission

import (
	"bytes"
	"context"
	"errors"

	"golang.org/x/sync/semaphore"
)

// ErrTimeout says that a stream has waited for memory as long as it may.
var ErrTimeout = errors.New("no room came free")

// Semaphore is a number of bytes that streams share. Those that wait are served in order.
type Semaphore struct {
	size  int
	bytes *semaphore.Weighted
}

// NewSemaphore returns a semaphore with all its bytes free.
func NewSemaphore(size int) Semaphore {
	return Semaphore{size: size, bytes: semaphore.NewWeighted(int64(size))}
}

// Size is the whole number of bytes.
func (s Semaphore) Size() int { return s.size }

// Clamp cuts a need down to Size, so that even an oversized one is admitted when nothing else is held.
func (s Semaphore) Clamp(need int) int { return min(need, s.size) }

// TryAcquire takes n bytes if they are free and nobody waits.
func (s Semaphore) TryAcquire(n int) bool { return s.bytes.TryAcquire(int64(n)) }

// Release gives back n bytes.
func (s Semaphore) Release(n int) { s.bytes.Release(int64(n)) }

// Drain waits until all bytes are back, and keeps them, so that nothing is admitted afterwards.
func (s Semaphore) Drain(ctx context.Context) error {
	idle := s.TryAcquire(s.size) // Acquire would fail on an ended context even with nothing to wait for
	if idle {
		return nil
	}
	return s.bytes.Acquire(ctx, int64(s.size))
}

// DecodedSize estimates the memory that a line of JSON will take, before it is decoded.
func DecodedSize(line []byte) int {
	const bytesPerValue = 64 // about what pdata takes for an attribute, beside its text
	return len(line) + bytesPerValue*bytes.Count(line, []byte(","))
}
