package ndjson

import (
	"context"
	"errors"
	"net/http"
	"strconv"

	"go.uber.org/zap"
)

// minQueuedBytes stands for the goroutine and the request that a queued batch
// keeps, and so bounds the number of small batches.
const minQueuedBytes = 16 << 10

// errQueueFull has APM Server's words, which clients look for.
var errQueueFull = errors.New("queue is full")

// queue delivers the batches of asynchronous streams in the background. They go
// side by side, since a database commits the calls that wait together at once.
type queue struct {
	room     room
	pipeline *pipeline
}

// isAsync takes a value that is no boolean as false, as APM Server does.
func isAsync(r *http.Request) bool {
	async, err := strconv.ParseBool(r.URL.Query().Get("async"))
	return err == nil && async
}

// add never waits.
func (q *queue) add(ctx context.Context, batch Batch, size int) error {
	size = q.room.fit(max(size, minQueuedBytes))
	if !q.room.tryTake(size) {
		return errQueueFull
	}
	go func() {
		defer q.room.give(size)
		if _, err := q.pipeline.deliver(ctx, batch, dataFormat); err != nil {
			q.pipeline.telemetry.count(ctx, q.pipeline.telemetry.FailedStreams, reasonAsync)
			q.pipeline.logger.Error("Events of an asynchronous request are lost", zap.Error(err))
		}
	}()
	return nil
}
