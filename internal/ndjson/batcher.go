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

var errRefused = errors.New("the pipeline refused events")

// batcher decodes one stream's events and delivers them by size and by time.
// It delivers under its lock, so batches keep their order and a slow consumer
// slows the client down.
type batcher struct {
	ctx      context.Context
	decoder  Decoder
	pipeline *pipeline
	interval time.Duration
	// onRefusal wakes the reading goroutine when the timer's batch is refused.
	onRefusal func()

	mu       sync.Mutex
	timer    *time.Timer
	events   int
	bytes    int
	accepted int
	refusal  error // the consumer's first error
}

// add decodes a line into the batch. It returns the decoder's error, or
// errRefused once a consumer has refused a batch.
func (b *batcher) add(line []byte) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.refusal != nil {
		return errRefused
	}
	if err := b.decoder.Event(line); err != nil {
		return err
	}
	b.events++
	b.bytes += len(line)
	switch {
	case b.events >= maxBatchEvents || b.bytes >= maxBatchBytes:
		b.flush()
	case b.events == 1:
		b.timer = time.AfterFunc(b.interval, b.flushOnTime)
	}
	if b.refusal != nil {
		return errRefused
	}
	return nil
}

func (b *batcher) flushOnTime() {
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
	b.events, b.bytes = 0, 0
	accepted, err := b.pipeline.deliver(b.ctx, b.decoder.Take())
	b.accepted += accepted
	b.refusal = err
}
