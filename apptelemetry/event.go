package apptelemetry

import (
	"context"
	"sync/atomic"
	"time"
)

// Flags mark an event. They can be combined.
type Flags uint8

// The flags of app.telemetry. ENTER and LEAVE are set by Event.Enter and Block.Leave alone.
const (
	FlagWait        Flags = 4  // the application waits, as for a lock or another system
	FlagWarning     Flags = 8  // worth a look, but no failure
	FlagError       Flags = 16 // fails the block, and up to LevelNormal the request too
	FlagProcessInfo Flags = 32 // only passed on: every span tells its process anyway
)

const (
	flagEnter Flags = 1
	flagLeave Flags = 2

	publicFlags = FlagWait | FlagWarning | FlagError | FlagProcessInfo
)

// Event is a point of instrumentation: an id in a module, with a level and flags.
// It is recorded only in contexts of its module's application.
type Event struct {
	module *Module
	gate   *atomic.Int32
	eventKind
}

type eventKind struct {
	id    int32
	level Level
	flags Flags
}

// Event returns an event without describing it: one of a standard module, a predefined one, one
// that a package in the collector describes, or a registered one at another level.
// Negative ids are reserved: with any but the predefined ones, the event records nothing.
func (m *Module) Event(id int32, level Level) Event {
	if m == nil || m.app == nil || id < EventTrace {
		return Event{}
	}
	e := Event{m, m.app.gates.of(level), eventKind{id: id, level: level}}
	switch id {
	case EventError:
		e.flags = FlagError
	case EventWarning:
		e.flags = FlagWarning
	}
	return e
}

// WithFlags returns the event with these flags too.
func (e Event) WithFlags(flags Flags) Event {
	e.flags |= flags & publicFlags
	return e
}

// Enabled reports whether the context records the event. Use it to skip costly parameters.
func (e Event) Enabled(ctx context.Context) bool { return e.scopeIn(ctx) != nil }

// Record records the event, in the block that ctx is in. Of the parameters, the first 32 are kept.
func (e Event) Record(ctx context.Context, params ...Param) {
	if s := e.scopeIn(ctx); s != nil {
		s.request.record(e, s.block, params)
	}
}

// Enter begins a block. What is recorded with the returned context.Context is inside the block,
// from whichever goroutine; what is recorded with ctx is not.
func (e Event) Enter(ctx context.Context, params ...Param) (context.Context, Block) {
	s := e.scopeIn(ctx)
	if s == nil {
		return ctx, Block{}
	}
	e.flags |= flagEnter
	block, _ := s.request.record(e, s.block, params)
	if block == 0 {
		return ctx, Block{}
	}
	return &scope{ctx, s.request, block}, Block{request: s.request, number: block}
}

func (e Event) scopeIn(ctx context.Context) *scope {
	if e.gate == nil || e.gate.Load() == 0 {
		return nil
	}
	s := scopeOf(ctx)
	if s == nil || e.level > s.request.level || s.request.app != e.module.app || !s.request.recorded {
		return nil
	}
	return s
}

// Block is the time from an Enter to its Leave. One that is never left ends with the block around it.
type Block struct {
	request *request
	number  uint32
	flags   Flags
}

// WithFlags returns the block with flags for its Leave, such as FlagError.
func (b Block) WithFlags(flags Flags) Block {
	b.flags |= flags & publicFlags
	return b
}

// Leave ends the block. Only the first call counts.
func (b Block) Leave(params ...Param) {
	r := b.request
	if r == nil {
		return
	}
	r.mu.Lock()
	if r.journal != nil {
		r.journal.leave(b.number, b.flags, time.Since(r.start), params)
	}
	r.mu.Unlock()
}

// record returns the number of the block that e enters, if any, and whether the context is open.
func (r *request) record(e Event, in uint32, params []Param) (block uint32, open bool) {
	r.mu.Lock()
	if open = r.journal != nil; open {
		// The clock is read under the lock, so the events are in order.
		block = r.journal.add(e, in, time.Since(r.start), params)
	}
	r.mu.Unlock()
	return block, open
}
