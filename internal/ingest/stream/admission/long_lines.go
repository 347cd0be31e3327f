package admission

import (
	"container/list"
	"errors"
	"sync"
	"time"
)

// ErrEvicted ends a stream whose long line came too slowly while others needed its memory.
var ErrEvicted = errors.New("a long line came too slowly")

// LongLines bounds the memory of the lines that overflow their reader's buffer.
//
// It is apart from the batches' memory for two reasons. A sender decides how long its line takes to arrive,
// so a slow one could starve the batches. And a line must keep what it has while it waits for more, which
// can deadlock; to prevent that, the oldest line may always grow, even past the limit.
//
// A slow line is evicted only when another needs its memory, because an agent's compressor may hold back
// the end of a line for many seconds.
type LongLines struct {
	size    int
	timeout time.Duration
	grace   time.Duration

	mu     sync.Mutex
	used   int
	claims list.List     // of *LineClaim, oldest first
	freed  chan struct{} // closed when memory is given back; nil if nobody waits
}

// NewLongLines returns a budget of so many bytes. A line waits for memory for at most timeout,
// and may take grace to arrive while others wait.
func NewLongLines(size int, timeout, grace time.Duration) *LongLines {
	return &LongLines{size: size, timeout: timeout, grace: grace}
}

// Used is the number of bytes that lines hold.
func (l *LongLines) Used() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.used
}

// LineClaim is the memory that one stream holds for the line that it is reading.
type LineClaim struct {
	lines                  *LongLines
	onEviction, beforeWait func()

	// Guarded by lines.mu.
	element  *list.Element // in lines.claims; nil between long lines
	held     int
	deadline time.Time // when the line counts as slow
	arriving bool      // false while the delay is the server's, and not the sender's
	evicted  bool
}

// NewClaim returns a stream's claim. onEviction must wake the stream's reading goroutine. beforeWait must hand
// on the stream's batch, since the lines ahead may be waiting for the memory of that batch.
func (l *LongLines) NewClaim(onEviction, beforeWait func()) *LineClaim {
	return &LineClaim{lines: l, onEviction: onEviction, beforeWait: beforeWait}
}

// Grow waits for n more bytes. It fails with [ErrEvicted] or [ErrTimeout].
func (c *LineClaim) Grow(n int) error {
	l := c.lines
	l.mu.Lock()
	defer l.mu.Unlock()
	start := time.Now()
	if c.element == nil {
		c.element = l.claims.PushBack(c)
		c.deadline = start.Add(l.grace)
	}
	c.arriving = false
	for l.used+n > l.size && c.element != l.claims.Front() {
		left := l.timeout - time.Since(start)
		switch {
		case c.evicted:
			return ErrEvicted
		case left <= 0:
			return ErrTimeout
		}
		l.evictSlowLines()
		c.await(min(left, l.grace))
	}
	l.used += n
	c.held += n
	c.deadline = c.deadline.Add(time.Since(start)) // the wait was not the sender's fault
	c.arriving = true
	return nil
}

// Complete says that the line has arrived, so that it can no longer be evicted.
func (c *LineClaim) Complete() {
	c.lines.mu.Lock()
	defer c.lines.mu.Unlock()
	c.arriving = false
}

// Release gives back the line's memory. The claim can then serve the next line.
func (c *LineClaim) Release() {
	l := c.lines
	l.mu.Lock()
	defer l.mu.Unlock()
	if c.element == nil {
		return
	}
	l.claims.Remove(c.element)
	l.used -= c.held
	c.element, c.held = nil, 0
	if l.freed != nil {
		close(l.freed)
		l.freed = nil
	}
}

// Evicted reports whether the stream was ended for being slow.
func (c *LineClaim) Evicted() bool {
	c.lines.mu.Lock()
	defer c.lines.mu.Unlock()
	return c.evicted
}

func (l *LongLines) evictSlowLines() {
	now := time.Now()
	for element := l.claims.Front(); element != nil; element = element.Next() {
		if c := element.Value.(*LineClaim); c.arriving && !c.evicted && now.After(c.deadline) {
			c.evicted = true
			c.onEviction()
		}
	}
}

// await unlocks the mutex until some line gives memory back, or for at most limit.
func (c *LineClaim) await(limit time.Duration) {
	l := c.lines
	if l.freed == nil {
		l.freed = make(chan struct{})
	}
	freed := l.freed
	l.mu.Unlock()
	defer l.mu.Lock()
	c.beforeWait()
	select {
	case <-freed:
	case <-time.After(limit):
	}
}
