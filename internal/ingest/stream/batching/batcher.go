// Package batching collects a stream's events into batches, and hands those to the Collector's pipelines.
package batching

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/stream/admission"
	"github.com/spanfold/spanfold/internal/ingest/stream/ndjson"
)

// A batch is large enough to make a database commit cheap, and small enough
// for many streams to hold one each.
const (
	maxBatchEvents = 512
	maxBatchBytes  = 2 << 20
)

// streamFormat names the format of streams in the Collector's telemetry.
const streamFormat = "ndjson"

// ErrStopped says that the stream's events are no longer taken. [Batcher.Finish] returns the cause.
var ErrStopped = errors.New("the stream's events are refused")

// Options describe a [Batcher].
type Options struct {
	Decoder  ingest.Decoder
	Pipeline *Pipeline
	// Async, if set, takes the batches in place of Pipeline.
	Async *AsyncQueue
	// Memory is what the batches of all streams share.
	Memory *admission.Queue
	// FlushInterval is the longest that an event waits for others to join its batch.
	FlushInterval time.Duration
	// OnRefusal must wake the reading goroutine. It is called when a batch is refused in [Batcher.Flush].
	OnRefusal func()
	// OnDelivery is called for each batch, on any goroutine.
	OnDelivery DeliveryFunc
}

// DeliveryFunc is told how many of a batch's events the consumers took, and their error.
type DeliveryFunc func(events, accepted int, err error)

// Batcher decodes one stream's events and delivers them by size and by time.
// It delivers under its lock, so batches keep their order and a slow consumer
// slows the client down.
type Batcher struct {
	ctx     context.Context
	options Options

	mu            sync.Mutex
	timer         *time.Timer
	events, bytes int // of the current batch
	held          int // bytes of options.Memory
	accepted      int
	refusal       error // the first error of admission or delivery, which stops the stream
	metadataSize  int
}

// NewBatcher returns the batcher of one stream. Consumers get ctx.
func NewBatcher(ctx context.Context, options Options) *Batcher {
	return &Batcher{ctx: ctx, options: options}
}

// SetMetadataSize sets what each batch counts for its copy of the stream's metadata.
func (b *Batcher) SetMetadataSize(size int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.metadataSize = size
}

// Add decodes a line into the batch. It returns the decoder's error, or [ErrStopped].
func (b *Batcher) Add(line []byte) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	heldBefore, size := b.held, len(line)
	if size > ndjson.BufferSize {
		size = admission.DecodedSize(line) // a line of tiny values grows eightfold when it is decoded
	}
	if b.refusal == nil {
		b.reserve(size)
	}
	if b.refusal != nil {
		return ErrStopped
	}
	if err := b.options.Decoder.Event(line); err != nil {
		if b.events == 0 {
			heldBefore = 0 // reserve has delivered the batch that held it
		}
		b.shrinkTo(heldBefore)
		return err
	}
	b.events++
	b.bytes += size
	fits := b.reserveCopies()
	switch {
	case !fits || b.events >= maxBatchEvents || b.bytes >= maxBatchBytes:
		b.deliver()
	case b.events == 1:
		b.timer = time.AfterFunc(b.options.FlushInterval, b.Flush)
	}
	if b.refusal != nil {
		return ErrStopped
	}
	return nil
}

// reserve takes memory for a line, or sets b.refusal. A stream delivers its own batch before
// it waits, so waiting streams hold no memory and cannot block each other.
func (b *Batcher) reserve(size int) {
	memory := b.options.Memory
	joinsBatch := b.events > 0 && memory.TryAcquire(size)
	if joinsBatch {
		b.held += size
		return
	}
	b.deliver()
	if b.refusal != nil {
		return
	}
	size = memory.Clamp(size + b.metadataSize)
	b.refusal = b.acquireForNewBatch(size)
	if b.refusal == nil {
		b.held = size
	}
}

func (b *Batcher) acquireForNewBatch(size int) error {
	if b.options.Async == nil {
		return b.options.Memory.Acquire(size, b.accepted == 0)
	}
	acquired := b.options.Memory.TryAcquire(size) // the client has asked not to wait
	if !acquired {
		return ErrQueueFull
	}
	return nil
}

// reserveCopies takes memory for what the last line has decoded to beyond its own size, and reports whether there was enough.
func (b *Batcher) reserveCopies() bool {
	copier, ok := b.options.Decoder.(ingest.Copier)
	if !ok {
		return true
	}
	size := copier.Copied()
	b.bytes += size
	acquired := size == 0 || b.options.Memory.TryAcquire(size)
	if acquired {
		b.held += size
	}
	return acquired
}

// shrinkTo gives back all memory but for size bytes.
func (b *Batcher) shrinkTo(size int) {
	b.options.Memory.Release(b.held - size)
	b.held = size
}

// Release gives back the memory of a stream that has panicked. After Finish it does nothing.
func (b *Batcher) Release() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.shrinkTo(0)
}

// Flush delivers a batch that is not full. Any goroutine may call it.
func (b *Batcher) Flush() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.deliver()
	if b.refusal != nil {
		b.options.OnRefusal()
	}
}

// Finish delivers what is left, and returns how many events the consumers took in all. The refusal is
// a consumer's error, [ErrQueueFull], or that of [admission.Queue.Acquire].
func (b *Batcher) Finish() (accepted int, refusal error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.deliver()
	return b.accepted, b.refusal
}

func (b *Batcher) deliver() {
	if b.events == 0 {
		return
	}
	if b.timer != nil {
		b.timer.Stop()
	}
	defer b.shrinkTo(0)
	size := b.bytes + b.metadataSize
	b.events, b.bytes = 0, 0
	batch := b.options.Decoder.Take()
	if b.options.Async != nil {
		b.refusal = b.options.Async.add(b.ctx, batch, size, b.options.OnDelivery)
		return
	}
	accepted, err := b.options.Pipeline.Deliver(b.ctx, batch, streamFormat)
	b.options.OnDelivery(batch.Events(), accepted, err)
	b.accepted += accepted
	b.refusal = err
}
