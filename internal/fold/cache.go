package fold

import (
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// Cache keeps recent traces under a byte budget and for a bounded time. It is
// not safe for concurrent use.
type Cache struct {
	maxBytes int
	maxAge   time.Duration
	entries  map[pcommon.TraceID]*entry
	// A waiting trace has spans with no request yet; a settled one is kept only
	// for late spans. Each kind can count on half of the budget, so that a flood
	// of one does not push out the other.
	waiting, settled queue
}

// queue holds entries, the least recently used first.
type queue struct {
	oldest, newest *entry
	bytes          int
}

func (q *queue) push(e *entry) {
	if e.older, e.newer = q.newest, nil; q.newest == nil {
		q.oldest = e
	} else {
		q.newest.newer = e
	}
	q.newest, e.queue = e, q
	q.bytes += e.bytes
}

func (q *queue) remove(e *entry) {
	if e.older == nil {
		q.oldest = e.newer
	} else {
		e.older.newer = e.newer
	}
	if e.newer == nil {
		q.newest = e.older
	} else {
		e.newer.older = e.older
	}
	q.bytes -= e.bytes
}

type entry struct {
	trace        *Trace
	queue        *queue
	older, newer *entry
	bytes        int
	used         time.Time
}

// entryBytes covers an entry and its place in the map.
const entryBytes = 110

// Evictions counts the traces that a cache let go of while they could still have been of use.
type Evictions struct {
	// Waiting and Settled traces went because of the byte budget.
	Waiting, Settled int
	// Expired traces reached their age with spans still waiting for a root.
	Expired int
}

// NewCache returns an empty cache. A trace's age counts from its last Put.
func NewCache(maxBytes int, maxAge time.Duration) *Cache {
	return &Cache{maxBytes: max(0, maxBytes), maxAge: maxAge, entries: map[pcommon.TraceID]*entry{}}
}

// Get returns the trace with that id, or nil.
func (c *Cache) Get(id pcommon.TraceID) *Trace {
	if e := c.entries[id]; e != nil {
		return e.trace
	}
	return nil
}

// Put keeps a trace. Call it after each change to the trace, so that its size is counted.
func (c *Cache) Put(trace *Trace, now time.Time) {
	e := c.entries[trace.id]
	if e == nil {
		e = &entry{}
		c.entries[trace.id] = e
	} else {
		e.queue.remove(e)
	}
	into := &c.settled
	if trace.IsWaiting() {
		into = &c.waiting
	}
	trace.compact()
	e.trace, e.used, e.bytes = trace, now, trace.Bytes()+entryBytes
	into.push(e)
}

// Drop forgets a trace.
func (c *Cache) Drop(id pcommon.TraceID) {
	if e := c.entries[id]; e != nil {
		e.queue.remove(e)
		delete(c.entries, id)
	}
}

// Bytes estimates the memory that the cached traces hold.
func (c *Cache) Bytes() int { return c.waiting.bytes + c.settled.bytes }

// Trim lets go of the traces that are too old, and then of as many as the budget asks for.
func (c *Cache) Trim(now time.Time) Evictions {
	evictions := Evictions{Expired: c.expire(&c.waiting, now)}
	c.expire(&c.settled, now)
	for c.Bytes() > c.maxBytes {
		if c.settled.bytes > c.maxBytes/2 {
			c.dropOldest(&c.settled)
			evictions.Settled++
		} else {
			c.dropOldest(&c.waiting)
			evictions.Waiting++
		}
	}
	return evictions
}

func (c *Cache) expire(q *queue, now time.Time) (expired int) {
	for q.oldest != nil && now.Sub(q.oldest.used) >= c.maxAge {
		c.dropOldest(q)
		expired++
	}
	return expired
}

func (c *Cache) dropOldest(q *queue) {
	c.Drop(q.oldest.trace.id)
}
