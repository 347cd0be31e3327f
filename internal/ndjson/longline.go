package ndjson

import (
	"container/list"
	"errors"
	"sync"
	"time"
)

var errTooSlow = errors.New("a long line came too slowly")

// longLineRoom bounds the lines that overflow their reader's buffer. It is apart
// from the batches' room because senders decide how long they stay in it, and
// because a line must keep what it has while it waits for more.
//
// The oldest line may always grow, so lines never wait for each other in a
// circle. A slow line is evicted only when another needs the room: an agent's
// compressor may rightly hold back the end of a line for many seconds.
type longLineRoom struct {
	size     int
	patience time.Duration // the longest wait for room
	grace    time.Duration // how long a line may take to arrive while others wait

	mu     sync.Mutex
	used   int
	claims list.List     // of *lineClaim, oldest first
	freed  chan struct{} // closed when room is given back; nil if nobody waits
}

func newLongLineRoom(size int, patience time.Duration) *longLineRoom {
	return &longLineRoom{size: size, patience: patience, grace: patience / 10}
}

// lineClaim is one stream's part of the room. A nil claim has no bound.
type lineClaim struct {
	room *longLineRoom
	// onEviction wakes the reading goroutine.
	onEviction func()
	// beforeWait hands on the stream's batch, whose room the lines ahead may be waiting for.
	beforeWait func()

	// Under room.mu.
	place    *list.Element
	held     int
	due      time.Time // when the line counts as slow
	arriving bool      // false while the delay is not the sender's
	evicted  bool
}

// grow takes n more bytes for the line that is being read.
func (c *lineClaim) grow(n int) error {
	if c == nil {
		return nil
	}
	r := c.room
	r.mu.Lock()
	defer r.mu.Unlock()
	start := time.Now()
	if c.place == nil {
		c.place, c.due = r.claims.PushBack(c), start.Add(r.grace)
	}
	c.arriving = false
	for r.used+n > r.size && c.place != r.claims.Front() {
		left := r.patience - time.Since(start)
		switch {
		case c.evicted:
			return errTooSlow
		case left <= 0:
			return errNoRoom
		}
		r.evictSlowLines()
		c.await(min(left, r.grace))
	}
	r.used += n
	c.held += n
	c.due, c.arriving = c.due.Add(time.Since(start)), true
	return nil
}

// complete says that the line has arrived, and from now on waits only for the pipeline.
func (c *lineClaim) complete() {
	if c == nil {
		return
	}
	c.room.mu.Lock()
	defer c.room.mu.Unlock()
	c.arriving = false
}

func (c *lineClaim) release() {
	if c == nil {
		return
	}
	r := c.room
	r.mu.Lock()
	defer r.mu.Unlock()
	if c.place == nil {
		return
	}
	r.claims.Remove(c.place)
	r.used -= c.held
	c.place, c.held = nil, 0
	if r.freed != nil {
		close(r.freed)
		r.freed = nil
	}
}

func (c *lineClaim) wasEvicted() bool {
	c.room.mu.Lock()
	defer c.room.mu.Unlock()
	return c.evicted
}

func (r *longLineRoom) evictSlowLines() {
	now := time.Now()
	for place := r.claims.Front(); place != nil; place = place.Next() {
		if c := place.Value.(*lineClaim); c.arriving && !c.evicted && now.After(c.due) {
			c.evicted = true
			c.onEviction()
		}
	}
}

// await lets go of the lock until room is given back, or for the limit.
func (c *lineClaim) await(limit time.Duration) {
	r := c.room
	if r.freed == nil {
		r.freed = make(chan struct{})
	}
	freed := r.freed
	r.mu.Unlock()
	defer r.mu.Lock()
	c.beforeWait()
	select {
	case <-freed:
	case <-time.After(limit):
	}
}
