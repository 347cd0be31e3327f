package apptelemetry

import (
	"cmp"
	"context"
	"time"
)

// Call is a request to another service or a database. It is recorded at every level. One with the attribute
// db.system.name counts in the column db_calls, and one with http.request.method or url.full in http_calls.
type Call struct {
	request *request
	id      uint64 // 0 if it is not recorded
	index   int
}

type call struct {
	id         uint64
	in         uint32
	name       []byte // as a member of the call's object
	at, end    time.Duration
	ended      bool
	handover   bool // made by GetContext: nobody calls End
	failed     bool
	attributes attributes
	markAt     time.Duration
	mark       syncMark
}

// StartCall begins a call, in the block that ctx is in. One that is never ended ends with the context.
func StartCall(ctx context.Context, name string, attributes ...Attribute) Call {
	return startCall(ctx, name, false, attributes)
}

func startCall(ctx context.Context, name string, handover bool, attributes []Attribute) Call {
	s := scopeOf(ctx)
	if s == nil {
		return Call{}
	}
	started := Call{request: s.request}
	s.update(func(r *request) {
		j := r.journal
		c := call{id: newID(), in: s.block, name: appendField(nil, "name", name), at: time.Since(r.start), handover: handover}
		if !j.reserve(LevelLog, 1, callOverhead+len(c.name)) {
			j.dropped++
			return
		}
		c.attributes.set(attributes, j.reserveForCall)
		started.id, started.index = c.id, len(j.calls)
		j.calls = append(j.calls, c)
	})
	return started
}

// End ends the call, as failed if err is not nil, and adds attributes. Only the first End counts.
// The text of err is not recorded, as it may quote a URL or a statement with secrets in it.
func (c Call) End(err error, attributes ...Attribute) { c.end(err != nil, attributes) }

func (c Call) end(failed bool, attributes []Attribute) {
	if c.id == 0 {
		return
	}
	c.request.update(func(r *request) {
		if record := &r.journal.calls[c.index]; !record.ended {
			record.end, record.ended, record.failed = time.Since(r.start), true, failed
			record.attributes.set(attributes, r.journal.reserveForCall)
		}
	})
}

// GetContext returns the token with which the callee attaches. It is nil outside a context.
func (c Call) GetContext() []byte {
	if c.request == nil {
		return nil
	}
	return c.request.encodeToken(c.parentID())
}

// parentID is the nearest span that is sent, so that the callee's trace has no gap.
func (c Call) parentID() uint64 {
	if r := c.request; !r.recorded {
		return cmp.Or(r.parentID, r.id)
	}
	return cmp.Or(c.id, c.request.id)
}

// GetContext returns a token for AttachContext in another service or goroutine. It records a call
// that lasts until the SetSyncMark of its answer, or no time if there is none. For a call with a
// name and attributes, use StartCall and Call.GetContext.
func GetContext(ctx context.Context) []byte {
	return startCall(ctx, "GetContext", true, nil).GetContext()
}

// GetSyncMark returns the mark that a callee sends back with its answer. It is nil outside a context.
func GetSyncMark(ctx context.Context) []byte {
	s := scopeOf(ctx)
	if s == nil {
		return nil
	}
	r := s.request
	return syncMark{r.callID, r.start.UnixMicro(), r.start.Add(time.Since(r.start)).UnixMicro()}.encode()
}

// SetSyncMark gives a callee's mark to the call that it answers, so that the two clocks can be
// aligned. A garbled mark, or one for another context's call, is ignored.
func SetSyncMark(ctx context.Context, mark []byte) {
	m := decodeSyncMark(mark)
	if m.callID == 0 {
		return
	}
	scopeOf(ctx).update(func(r *request) {
		for i := len(r.journal.calls) - 1; i >= 0; i-- {
			if c := &r.journal.calls[i]; c.id == m.callID {
				c.mark, c.markAt = m, time.Since(r.start)
				return
			}
		}
	})
}

func (j *journal) reserveForCall(bytes int) bool { return j.reserve(LevelLog, 0, bytes) }

func (j *journal) appendCalls(b []byte, contextEnd time.Duration) []byte {
	if len(j.calls) == 0 {
		return b
	}
	b = append(b, `,"calls":[`...)
	for i := range j.calls {
		c := &j.calls[i]
		if c.handover {
			c.end = max(c.at, c.markAt)
		} else if !c.ended {
			c.end = contextEnd
		}
		b = append(appendID(b, `{"id":`, c.id), c.name...)
		b = appendInt(b, `,"at":`, int64(c.at))
		b = appendInt(b, `,"duration":`, int64(c.end-c.at))
		b = appendInt(b, `,"in":`, j.surviving(c.in))
		if c.failed {
			b = append(b, `,"failed":true`...)
		}
		if c.mark.callID != 0 {
			b = appendInt(b, `,"sync":{"at":`, int64(c.markAt))
			b = appendInt(b, `,"remote_start":`, c.mark.start)
			b = append(appendInt(b, `,"remote_end":`, c.mark.end), '}')
		}
		b = append(c.attributes.appendTo(b), "},"...)
	}
	return closeList(b, ']')
}
