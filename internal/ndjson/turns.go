package ndjson

import (
	"context"
	"errors"
	"sync/atomic"
	"time"
)

var errCrowded = errors.New("too many streams wait for room")

// turns lets streams begin their batches in the order in which they asked. Those under way
// have a line of their own, so that a long request does not wait behind new ones for each batch.
//
// Only the first in a line waits in the room itself. If all did, freed room would be spread over
// thousands of first events, and batches that small would halve the pipeline's throughput.
type turns struct {
	room     room
	patience time.Duration
	limit    int64
	waiting  atomic.Int64
	// Each holds a token for the stream that is first in its line.
	arriving, underWay chan struct{}
}

func newTurns(r room, limits Limits) *turns {
	return &turns{
		room: r, patience: limits.InFlightTimeout, limit: int64(limits.MaxWaitingStreams),
		arriving: make(chan struct{}, 1), underWay: make(chan struct{}, 1),
	}
}

// take waits for n bytes of room. Past the limit on those that wait, it turns a new stream away.
func (t *turns) take(n int, isNew bool) error {
	if t.waiting.Load() == 0 && t.room.tryTake(n) {
		return nil
	}
	waiting := t.waiting.Add(1)
	defer t.waiting.Add(-1)
	if isNew && waiting > t.limit {
		return errCrowded
	}
	line := t.underWay
	if isNew {
		line = t.arriving
	}
	ctx, cancel := context.WithTimeout(context.Background(), t.patience)
	defer cancel()
	select {
	case line <- struct{}{}:
		defer func() { <-line }()
		return t.room.take(ctx, n)
	case <-ctx.Done():
		return errNoRoom
	}
}
