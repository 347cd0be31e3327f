package ndjson

import (
	"context"
	"errors"

	"golang.org/x/sync/semaphore"
)

var errNoRoom = errors.New("no room came free")

// room is a number of bytes that streams share, first come, first served.
type room struct {
	size  int
	bytes *semaphore.Weighted
}

func newRoom(size int) room {
	return room{size: size, bytes: semaphore.NewWeighted(int64(size))}
}

// fit cuts a need down to the whole room, so that an empty room admits anything.
func (r room) fit(need int) int { return min(need, r.size) }

func (r room) tryTake(n int) bool { return r.bytes.TryAcquire(int64(n)) }

func (r room) take(ctx context.Context, n int) error {
	if r.bytes.Acquire(ctx, int64(n)) != nil {
		return errNoRoom
	}
	return nil
}

func (r room) give(n int) { r.bytes.Release(int64(n)) }

// close waits until the room is empty, and admits nothing afterwards.
func (r room) close(ctx context.Context) error {
	if r.tryTake(r.size) {
		return nil // even if ctx has ended
	}
	return r.bytes.Acquire(ctx, int64(r.size))
}
