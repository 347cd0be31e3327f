package ndjson

import (
	"context"
	"errors"
	"sync"
	"time"
)

// A batch is large enough to make a database commit cheap, and small enough
// for many streams to hold one each.
const (
	maxBatchEvents = 512
	maxBatchBytes  = 2 << 20
)

var errRefused = errors.New("the stream's events are refused")

// batcher decodes one stream's events and delivers them by size and by time.
// It delivers under its lock, so batches keep their order and a slow consumer
// slows the client down.
type batcher struct {
	ctx      context.Context
	decoder  Decoder
	pipeline *pipeline
	queue    *queue // nil unless the stream is asynchronous
	room     room
	turns    *turns
	interval time.Duration
	// onRefusal wakes the reading goroutine when an early batch is refused.
	onRefusal func()

	mu       sync.Mutex
	timer    *time.Timer
	events   int
	bytes    int
	held     int // bytes of room
	accepted int
	refusal  error // the consumer's first error, errNoRoom, errCrowded or errQueueFull
	// metadataSize counts toward each batch, which has a copy of the metadata.
	metadataSize int
}

func (b *batcher) setMetadataSize(size int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.metadataSize = size
}

// add decodes a line into the batch. It returns the decoder's error, or
// errRefused once there is a refusal, which finish returns.
func (b *batcher) add(line []byte) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	before, size := b.held, len(line)
	if size > bufferSize {
		size = decodedSize(line) // a line of tiny values grows eightfold
	}
	if b.refusal != nil || !b.reserve(size) {
		return errRefused
	}
	if err := b.decoder.Event(line); err != nil {
		if b.events == 0 {
			before = 0
		}
		b.keep(before)
		return err
	}
	b.events++
	b.bytes += size
	fits := b.reserveCopies()
	switch {
	case !fits || b.events >= maxBatchEvents || b.bytes >= maxBatchBytes:
		b.flush()
	case b.events == 1:
		b.timer = time.AfterFunc(b.interval, b.flushEarly)
	}
	if b.refusal != nil {
		return errRefused
	}
	return nil
}

// reserve takes room for a line. A stream hands on its own batch before it
// waits, so those that wait hold nothing and cannot block each other.
func (b *batcher) reserve(size int) bool {
	if b.events > 0 && b.room.tryTake(size) {
		b.held += size
		return true
	}
	if b.flush(); b.refusal != nil {
		return false
	}
	size = b.room.fit(size + b.metadataSize)
	if b.queue == nil {
		b.refusal = b.turns.take(size, b.accepted == 0)
	} else if !b.room.tryTake(size) {
		b.refusal = errQueueFull // the client has asked not to wait
	}
	if b.refusal == nil {
		b.held = size
	}
	return b.refusal == nil
}

// reserveCopies takes room for what the last line has decoded to beyond its own size.
func (b *batcher) reserveCopies() bool {
	copier, ok := b.decoder.(Copier)
	if !ok {
		return true
	}
	size := copier.Copied()
	b.bytes += size
	if size > 0 && !b.room.tryTake(size) {
		return false
	}
	b.held += size
	return true
}

// keep gives back all room but for size bytes.
func (b *batcher) keep(size int) {
	b.room.give(b.held - size)
	b.held = size
}

// abandon gives back the room of a stream that has panicked.
func (b *batcher) abandon() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.keep(0)
}

// flushEarly hands on a batch that is not full.
func (b *batcher) flushEarly() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.flush()
	if b.refusal != nil {
		b.onRefusal()
	}
}

// finish delivers what is left, and returns how many events the consumers took in all.
func (b *batcher) finish() (accepted int, refusal error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.flush()
	return b.accepted, b.refusal
}

func (b *batcher) flush() {
	if b.events == 0 {
		return
	}
	if b.timer != nil {
		b.timer.Stop()
	}
	defer b.keep(0)
	size := b.bytes + b.metadataSize
	b.events, b.bytes = 0, 0
	if b.queue != nil {
		b.refusal = b.queue.add(b.ctx, b.decoder.Take(), size)
		return
	}
	accepted, err := b.pipeline.deliver(b.ctx, b.decoder.Take(), dataFormat)
	b.accepted += accepted
	b.refusal = err
}
