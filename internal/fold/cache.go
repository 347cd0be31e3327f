package fold

import (
	"container/list"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// Cache keeps recent traces under a byte budget and for a bounded time. It is
// not safe for concurrent use.
type Cache struct {
	maxBytes int
	maxAge   time.Duration
	entries  map[pcommon.TraceID]*list.Element
	// A waiting trace has spans with no request yet; a settled one is kept only
	// for late spans. Each kind can count on half of the budget, so that a flood
	// of one does not push out the other.
	waiting, settled queue
}

// queue holds entries, the least recently used first.
type queue struct {
	list.List
	bytes int
}

type entry struct {
	trace *Trace
	queue *queue
	bytes int
	used  time.Time
}

// entryBytes covers an entry, its list element and its place in the map.
const entryBytes = 150

// Evictions counts the traces that a cache let go of while they could still have been of use.
type Evictions struct {
	// Waiting and Settled traces went because of the byte budget.
	Waiting, Settled int
	// Expired traces reached their age with spans still waiting for a root.
	Expired int
}

// NewCache returns an empty cache. A trace's age counts from its last Put.
func NewCache(maxBytes int, maxAge time.Duration) *Cache {
	return &Cache{maxBytes: max(0, maxBytes), maxAge: maxAge, entries: map[pcommon.TraceID]*list.Element{}}
}

// Get returns the trace with that id, or nil.
func (c *Cache) Get(id pcommon.TraceID) *Trace {
	if element := c.entries[id]; element != nil {
		return entryOf(element).trace
	}
	return nil
}

func entryOf(element *list.Element) *entry {
	e, _ := element.Value.(*entry)
	return e
}

// Put keeps a trace. Call it after each change to the trace, so that its size is counted.
func (c *Cache) Put(trace *Trace, now time.Time) {
	c.Drop(trace.id)
	e := &entry{trace: trace, queue: &c.settled, used: now}
	if trace.isWaiting() {
		e.queue = &c.waiting
	}
	trace.compact()
	e.bytes = trace.Bytes() + entryBytes
	e.queue.bytes += e.bytes
	c.entries[trace.id] = e.queue.PushBack(e)
}

// Drop forgets a trace.
func (c *Cache) Drop(id pcommon.TraceID) {
	if element := c.entries[id]; element != nil {
		e := entryOf(element)
		e.queue.Remove(element)
		e.queue.bytes -= e.bytes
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
	for q.Len() > 0 && now.Sub(entryOf(q.Front()).used) >= c.maxAge {
		c.dropOldest(q)
		expired++
	}
	return expired
}

func (c *Cache) dropOldest(q *queue) {
	c.Drop(entryOf(q.Front()).trace.id)
}
