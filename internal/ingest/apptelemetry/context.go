package apptelemetry

import (
	"math"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// Times in a line are as sent: start and the remote ones in microseconds
// since 1970, the others in nanoseconds from start.

type contextLine struct {
	traceID, id, parentID    extent
	name, filter, sessions   extent
	start, duration, dropped int64
	attributes               attributes
	failed, saysIfFailed     bool
}

type event struct {
	module       *module
	id, at       int64
	block, in    int64 // block is 0 and in is absent where the stack decides
	params       extent
	level, flags int32

	// What nesting finds.
	role role
	// node is the block that the event enters, leaves or is in, and top the
	// innermost block on the stack after it.
	node, top int32
	// sequence is set only where the time does not give the event's place.
	sequence int32
}

type call struct {
	id, name         extent
	at, duration, in int64
	attributes       attributes
	failed           bool
	// syncAt is absent with no sync mark.
	syncAt, remoteStart, remoteEnd int64
}

func (r *reader) readContext() {
	c := &r.context
	*c = contextLine{start: absent, duration: absent}
	for key, ok := r.scan.NextKey(); ok; key, ok = r.scan.NextKey() {
		switch string(key) {
		case "trace_id":
			c.traceID = r.saveText(r.name("trace_id"))
		case "id":
			c.id = r.saveText(r.name("id"))
		case "parent_id":
			c.parentID = r.reference("parent_id")
		case "name":
			c.name = r.string("name")
		case "filter":
			c.filter = r.label("filter")
		case "sessions":
			var sent int
			c.sessions, sent = r.labels("sessions", maxSessions)
			if sent > maxSessions {
				r.refuseOver("sessions", maxSessions, "items")
			}
		case "start":
			c.start = r.nonNegative("start", maxMicroseconds)
		case "duration":
			c.duration = r.nonNegative("duration", maxNanoseconds)
		case "dropped":
			c.dropped = r.nonNegative("dropped", math.MaxInt64)
		case "failed":
			c.failed, c.saysIfFailed = r.boolean("failed")
		case "attributes":
			c.attributes = r.attributes("attributes")
		case "events":
			r.events = r.events[:0]
			r.objects("events", maxEvents, (*reader).readEvent)
		case "calls":
			r.calls = r.calls[:0]
			r.objects("calls", maxCalls, (*reader).readCall)
		default:
			r.scan.Skip()
		}
	}
	r.require("trace_id", c.traceID.len() > 0)
	r.require("id", c.id.len() > 0)
	r.require("start", c.start != absent)
	r.require("duration", c.duration != absent)
}

// reference reads an optional id. One of zeros alone is none, as in OpenTelemetry.
func (r *reader) reference(field string) extent {
	text, _ := r.bounded(field, maxNameLength)
	for _, c := range text {
		if c != '0' {
			return r.saveText(text)
		}
	}
	return extent{}
}

// An event's keys, in the protocol's order.
const (
	keyModule = iota
	keyID
	keyAt
	keyLevel
	keyFlags
	keyBlock
	keyIn
	keyParams
)

var eventKeys = jsonscan.NewKeys("module", "id", "at", "level", "flags", "block", "in", "params")

func (r *reader) readEvent() {
	r.events = append(r.events, event{})
	e, hasID := &r.events[len(r.events)-1], false
	e.at, e.in, e.level = absent, absent, levelNormal
	for key, ok := r.scan.NextKeyOf(eventKeys, 0); ok; key, ok = r.scan.NextKeyOf(eventKeys, key+1) {
		switch key {
		case keyModule:
			e.module = r.moduleOfEvent()
		case keyID:
			e.id, hasID = r.eventID()
		case keyAt:
			e.at = r.nonNegative("at", maxNanoseconds)
		case keyLevel:
			if level := r.nonNegative("level", math.MaxInt32); level != absent {
				e.level = int32(level)
			}
		case keyFlags:
			e.flags = int32(max(0, r.nonNegative("flags", math.MaxInt32)))
		case keyParams:
			e.params = r.params()
		case keyBlock:
			e.block = max(0, r.nonNegative("block", math.MaxInt64))
		case keyIn:
			e.in = r.nonNegative("in", math.MaxInt64)
		default:
			r.scan.Skip()
		}
	}
	r.require("module", e.module != nil)
	r.require("id", hasID)
	r.require("at", e.at != absent)
}

func (r *reader) readCall() {
	c := call{at: absent, duration: absent, in: absent, syncAt: absent}
	for key, ok := r.scan.NextKey(); ok; key, ok = r.scan.NextKey() {
		switch string(key) {
		case "id":
			c.id = r.saveText(r.name("id"))
		case "name":
			c.name = r.string("name")
		case "at":
			c.at = r.nonNegative("at", maxNanoseconds)
		case "duration":
			c.duration = r.nonNegative("duration", maxNanoseconds)
		case "in":
			c.in = r.nonNegative("in", math.MaxInt64)
		case "failed":
			c.failed, _ = r.boolean("failed")
		case "attributes":
			c.attributes = r.attributes("attributes")
		case "sync":
			r.readSync(&c)
		default:
			r.scan.Skip()
		}
	}
	r.require("id", c.id.len() > 0)
	r.require("at", c.at != absent)
	r.calls = append(r.calls, c)
}

func (r *reader) readSync(c *call) {
	c.syncAt, c.remoteStart, c.remoteEnd = absent, absent, absent
	entered := r.object("sync")
	if !entered {
		return
	}
	for key, ok := r.scan.NextKey(); ok; key, ok = r.scan.NextKey() {
		switch string(key) {
		case "at":
			c.syncAt = r.nonNegative("sync.at", maxNanoseconds)
		case "remote_start":
			c.remoteStart = r.nonNegative("sync.remote_start", maxMicroseconds)
		case "remote_end":
			c.remoteEnd = r.nonNegative("sync.remote_end", maxMicroseconds)
		default:
			r.scan.Skip()
		}
	}
	r.require("sync.at", c.syncAt != absent)
	r.require("sync.remote_start", c.remoteStart != absent)
	r.require("sync.remote_end", c.remoteEnd != absent)
}
