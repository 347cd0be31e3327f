package batching

import (
	"context"
	"errors"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/stream/admission"
)

// MinQueuedBytes is the least that a queued batch counts as. It stands for the goroutine
// and the request that the batch keeps alive, and so bounds the number of small batches.
const MinQueuedBytes = 16 << 10

// ErrQueueFull has APM Server's words, which clients look for.
var ErrQueueFull = errors.New("queue is full")

// AsyncQueue delivers the batches of asynchronous streams in the background. It delivers them
// concurrently, since a database commits all the calls that are waiting in one transaction.
type AsyncQueue struct {
	memory   admission.Semaphore
	pipeline *Pipeline
	onLoss   func(context.Context, error)
}

// NewAsyncQueue returns a queue of so many bytes. It calls onLoss when the pipeline refuses a batch.
func NewAsyncQueue(size int, pipeline *Pipeline, onLoss func(context.Context, error)) *AsyncQueue {
	return &AsyncQueue{memory: admission.NewSemaphore(size), pipeline: pipeline, onLoss: onLoss}
}

// Drain waits until all batches are delivered, and takes no more afterwards.
func (q *AsyncQueue) Drain(ctx context.Context) error { return q.memory.Drain(ctx) }

// add never waits. It calls done once, also for a batch that it refuses.
func (q *AsyncQueue) add(ctx context.Context, batch ingest.Batch, size int, done DeliveryFunc) error {
	size = q.memory.Clamp(max(size, MinQueuedBytes))
	acquired := q.memory.TryAcquire(size)
	if !acquired {
		done(batch.Events(), 0, ErrQueueFull)
		return ErrQueueFull
	}
	go func() {
		defer q.memory.Release(size)
		// No timeout: the client has its answer, and giving up could only lose the events.
		accepted, err := q.pipeline.deliver(ctx, batch, streamFormat)
		done(batch.Events(), accepted, err)
		if err != nil {
			q.onLoss(ctx, err)
		}
	}()
	return nil
}
