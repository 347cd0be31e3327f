package admission

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

// ErrTooManyWaiting refuses a new stream while the queue is full.
var ErrTooManyWaiting = errors.New("too many streams wait for room")

// Queue is where streams wait, in order, for the memory to begin a batch.
//
// It has two lanes: one for new streams, and one for streams that have delivered events before. Otherwise a
// long request would wait behind all new ones again for each of its batches.
//
// Only the head of each lane waits on the semaphore. If all did, freed memory would be spread over the first
// events of thousands of streams, and batches that small would halve the pipeline's throughput.
type Queue struct {
	Semaphore
	timeout    time.Duration
	maxWaiting int64
	waiting    atomic.Int64
	// A lane is a channel with space for one value. The stream that has put it there is the lane's head.
	newLane, runningLane chan struct{}
}

// NewQueue returns a queue for so many bytes.
func NewQueue(size int, timeout time.Duration, maxWaiting int) *Queue {
	return &Queue{
		Semaphore: NewSemaphore(size), timeout: timeout, maxWaiting: int64(maxWaiting),
		newLane: make(chan struct{}, 1), runningLane: make(chan struct{}, 1),
	}
}

// Waiting counts the streams in both lanes.
func (q *Queue) Waiting() int { return int(q.waiting.Load()) }

// Acquire waits for n bytes. It fails with [ErrTimeout], or at once with [ErrTooManyWaiting] for a new stream.
func (q *Queue) Acquire(n int, isNew bool) error {
	acquired := q.waiting.Load() == 0 && q.TryAcquire(n)
	if acquired {
		return nil
	}
	waiting := q.waiting.Add(1)
	defer q.waiting.Add(-1)
	if isNew && waiting > q.maxWaiting {
		return ErrTooManyWaiting
	}
	lane := q.runningLane
	if isNew {
		lane = q.newLane
	}
	ctx, cancel := context.WithTimeout(context.Background(), q.timeout)
	defer cancel()
	select {
	case lane <- struct{}{}:
		defer func() { <-lane }()
	case <-ctx.Done():
		return ErrTimeout
	}
	if err := q.bytes.Acquire(ctx, int64(n)); err != nil {
		return ErrTimeout
	}
	return nil
}
