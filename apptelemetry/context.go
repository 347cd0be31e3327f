package apptelemetry

import (
	"cmp"
	"context"
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"sync"
	"time"
)

// maxAttributeBytes is for a context's own attributes, which its events cannot crowd out.
const maxAttributeBytes = 64 << 10

// request is what app.telemetry calls a context.
type request struct {
	origin
	app      *Application
	id       uint64
	start    time.Time
	recorded bool // false if the trace is only passed on

	mu             sync.Mutex
	journal        *journal // nil once released, or if not recorded
	name           string
	failed         bool
	attributes     attributes
	attributeBytes int
}

// origin is what a context takes from its caller, and passes on. It never changes afterwards.
type origin struct {
	traceID    [16]byte // zero for a new trace
	parentID   uint64
	callID     uint64 // the parent too, unless another tracer stands in between
	traceFlags byte
	traceState string
	level      Level
	filter     string
	sessions   []string
}

// scope is a place in a request: at its top, or inside a block.
type scope struct {
	context.Context
	request *request
	block   uint32
}

type scopeKey struct{}

func (s *scope) Value(key any) any {
	if key == (scopeKey{}) {
		return s
	}
	return s.Context.Value(key)
}

func scopeOf(ctx context.Context) *scope {
	s, ok := ctx.(*scope)
	if !ok && ctx != nil {
		s, _ = ctx.Value(scopeKey{}).(*scope)
	}
	return s
}

// CreateContext begins a request in a new trace. A recording session with the same filter value,
// such as a user's name, raises its level. End it with ReleaseContext.
func (a *Application) CreateContext(ctx context.Context, name, filter string) context.Context {
	return a.begin(ctx, name, filter, origin{})
}

// AttachContext begins a request on behalf of the caller who got the token from GetContext. It joins
// the caller's trace, is recorded at the caller's level at least, and has the caller's filter value
// if filter is empty. With a garbled token or none, it is CreateContext.
func (a *Application) AttachContext(ctx context.Context, name, filter string, token []byte) context.Context {
	return a.begin(ctx, name, filter, decodeToken(token))
}

func (a *Application) begin(ctx context.Context, name, filter string, from origin) context.Context {
	if a.unregistered() {
		return ctx
	}
	if ctx == nil {
		ctx = context.Background()
	}
	r := &request{origin: from, app: a, id: newID(), start: time.Now(), name: name}
	if r.traceID == [16]byte{} {
		binary.BigEndian.PutUint64(r.traceID[:8], newID())
		binary.BigEndian.PutUint64(r.traceID[8:], newID())
		r.traceFlags = traceSampled
	}
	r.filter = cmp.Or(filter, r.filter)
	r.applyRecording(r.start)
	if r.recorded {
		r.journal = newJournal(&a.config)
		a.gates.add(r.level, 1)
	}
	return &scope{Context: ctx, request: r}
}

// ReleaseContext ends the request and queues it for sending. Only the first call counts, and
// events after it are not recorded: work that outlives a request attaches a context of its own.
func ReleaseContext(ctx context.Context) {
	s := scopeOf(ctx)
	if s == nil {
		return
	}
	r := s.request
	r.mu.Lock()
	j := r.journal
	r.journal = nil
	r.mu.Unlock()
	if j == nil {
		return
	}
	r.app.gates.add(r.level, -1)
	j.line = r.appendLine(j.line[:0], j, time.Since(r.start))
	r.app.send(j.line, r.failed || j.hasError)
	j.recycle()
}

// SetName renames the request, for a name that is known only after its start.
func SetName(ctx context.Context, name string) {
	scopeOf(ctx).update(func(r *request) { r.name = name })
}

// Fail marks the request as failed.
func Fail(ctx context.Context) {
	scopeOf(ctx).update(func(r *request) { r.failed = true })
}

// SetAttributes adds attributes to the request, or replaces them. It keeps 64, in 64 KiB.
func SetAttributes(ctx context.Context, attributes ...Attribute) {
	scopeOf(ctx).update(func(r *request) {
		r.attributes.set(attributes, func(bytes int) bool {
			if r.attributeBytes+bytes > maxAttributeBytes {
				return false
			}
			r.attributeBytes += bytes
			return true
		})
	})
}

// IDs returns the ids of the trace and of the request in hex, for the application's own logs.
// They are empty outside a context.
func IDs(ctx context.Context) (traceID, requestID string) {
	s := scopeOf(ctx)
	if s == nil {
		return "", ""
	}
	return hex.EncodeToString(s.request.traceID[:]), string(appendHex(nil, s.request.id))
}

func (s *scope) update(change func(*request)) {
	if s != nil {
		s.request.update(change)
	}
}

// update runs change under the lock, if the request is open and recorded.
func (r *request) update(change func(*request)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.journal != nil {
		change(r)
	}
}

func (r *request) appendLine(b []byte, j *journal, duration time.Duration) []byte {
	b = append(hex.AppendEncode(append(b, `{"context":{"trace_id":"`...), r.traceID[:]), '"')
	b = appendID(b, `,"id":`, r.id)
	if r.parentID != 0 {
		b = appendID(b, `,"parent_id":`, r.parentID)
	}
	b = appendField(appendField(b, "name", r.name), "filter", r.filter)
	if len(r.sessions) > 0 {
		b = appendStrings(append(b, `,"sessions":`...), r.sessions)
	}
	b = appendInt(b, `,"start":`, r.start.UnixMicro())
	b = appendInt(b, `,"duration":`, int64(duration))
	if r.failed {
		b = append(b, `,"failed":true`...)
	}
	if j.dropped > 0 {
		b = appendInt(b, `,"dropped":`, int64(j.dropped))
	}
	b = j.appendCalls(j.appendEvents(r.attributes.appendTo(b)), duration)
	return append(b, "}}\n"...)
}

func newID() uint64 { return max(rand.Uint64(), 1) }
