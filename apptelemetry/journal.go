package apptelemetry

import (
	"sync"
	"time"
)

// The most that an event or a call takes on the wire, besides its module, name and values.
const (
	eventOverhead = 112
	callOverhead  = 256
)

// journal holds a context's events and calls under its caps. Journals are used again.
type journal struct {
	entries []entry
	params  []byte  // of all entries in turn, as JSON
	blocks  []block // number n is at n-1
	calls   []call
	line    []byte
	quota
}

type quota struct {
	maxEvents, maxBytes int
	events, bytes       int
	dropped             int
	deepest             Level // no entry is more detailed
	cutoff              int   // levels from this one on have had to give way
	hasError            bool
}

type entry struct {
	module *Module
	at     time.Duration
	eventKind
	block, in  uint32
	paramBytes uint32
	dropped    bool
}

type block struct {
	module *Module
	eventKind
	in            uint32
	left, dropped bool
}

var journals = sync.Pool{New: func() any { return new(journal) }}

func newJournal(config *Config) *journal {
	j := journals.Get().(*journal)
	j.quota = quota{maxEvents: config.MaxContextEvents, maxBytes: config.MaxContextBytes, cutoff: 256}
	return j
}

func (j *journal) recycle() {
	clear(j.calls)
	j.entries, j.params, j.blocks, j.calls = j.entries[:0], j.params[:0], j.blocks[:0], j.calls[:0]
	journals.Put(j)
}

// cost is what an entry is charged. An ENTER pays for its LEAVE, which therefore always fits.
func (e *entry) cost() (events, bytes int) {
	frame := len(e.module.prefix) + eventOverhead
	switch {
	case e.flags&flagEnter != 0:
		return 1, 2*frame + int(e.paramBytes)
	case e.flags&flagLeave != 0:
		return 0, int(e.paramBytes)
	}
	return 1, frame + int(e.paramBytes)
}

// add returns the number of the block that the event enters, or 0.
func (j *journal) add(event Event, in uint32, at time.Duration, params []Param) uint32 {
	e := entry{module: event.module, eventKind: event.eventKind, in: in, at: at}
	if int(e.level) >= j.cutoff || !j.charge(&e, params) {
		j.dropped++
		return 0
	}
	if e.flags&flagEnter != 0 {
		j.blocks = append(j.blocks, block{module: e.module, eventKind: e.eventKind, in: in})
		e.block = uint32(len(j.blocks))
	}
	j.keep(e)
	return e.block
}

func (j *journal) leave(number uint32, flags Flags, at time.Duration, params []Param) {
	b := &j.blocks[number-1]
	if b.left || b.dropped {
		return
	}
	b.left = true
	e := entry{module: b.module, eventKind: eventKind{b.id, b.level, flags | flagLeave}, block: number, at: at}
	j.charge(&e, params) // or it goes without them
	j.keep(e)
}

func (j *journal) keep(e entry) {
	j.entries = append(j.entries, e)
	j.deepest = max(j.deepest, e.level)
	j.hasError = j.hasError || e.flags&FlagError != 0
}

// charge stores the entry's parameters, if there is room for them and it.
func (j *journal) charge(e *entry, params []Param) bool {
	before := len(j.params)
	j.params = appendParams(j.params, params)
	e.paramBytes = uint32(len(j.params) - before)
	events, bytes := e.cost()
	if j.reserve(e.level, events, bytes) {
		return true
	}
	j.params = j.params[:len(j.params)-int(e.paramBytes)]
	e.paramBytes = 0
	return false
}

// reserve takes room for something of the level, from more detailed events if it must.
func (j *journal) reserve(level Level, events, bytes int) bool {
	if bytes > j.maxBytes {
		return false
	}
	for j.events+events > j.maxEvents || j.bytes+bytes > j.maxBytes {
		if j.deepest <= level {
			j.cutoff = min(j.cutoff, int(level)+1)
			return false
		}
		j.evict()
	}
	j.events += events
	j.bytes += bytes
	return true
}

// evict drops the latest entries of the most detailed level: up to an eighth of the context at
// once, so that the pass over all entries is rare.
func (j *journal) evict() {
	j.cutoff = min(j.cutoff, int(j.deepest))
	for i, n := len(j.entries)-1, len(j.entries)/8+1; i >= 0 && n > 0; i-- {
		if e := &j.entries[i]; e.level == j.deepest {
			n--
			e.dropped = true
			if e.block != 0 {
				j.blocks[e.block-1].dropped = true
			}
		}
	}
	j.deepest = 0
	kept, keptParams, rest := j.entries[:0], j.params[:0], j.params
	for _, e := range j.entries {
		params := rest[:e.paramBytes]
		rest = rest[e.paramBytes:]
		if e.dropped || e.block != 0 && j.blocks[e.block-1].dropped {
			events, bytes := e.cost()
			j.events, j.bytes, j.dropped = j.events-events, j.bytes-bytes, j.dropped+events
			continue
		}
		kept, keptParams = append(kept, e), append(keptParams, params...)
		j.deepest = max(j.deepest, e.level)
	}
	keptParams = append(keptParams, rest...) // those of the entry being charged
	j.entries, j.params = kept, keptParams
}

// surviving gives the block, or the nearest around it that was not dropped.
func (j *journal) surviving(number uint32) int64 {
	for number != 0 && j.blocks[number-1].dropped {
		number = j.blocks[number-1].in
	}
	return int64(number)
}

func (j *journal) appendEvents(b []byte) []byte {
	b = append(b, `,"events":[`...)
	params := j.params
	for i := range j.entries {
		e := &j.entries[i]
		b = appendInt(append(b, e.module.prefix...), "", int64(e.id))
		b = appendInt(b, `,"at":`, int64(e.at))
		b = appendInt(b, `,"level":`, int64(e.level))
		if e.flags != 0 {
			b = appendInt(b, `,"flags":`, int64(e.flags))
		}
		if e.block != 0 {
			b = appendInt(b, `,"block":`, int64(e.block))
		}
		if e.flags&flagLeave == 0 {
			b = appendInt(b, `,"in":`, j.surviving(e.in))
		}
		if e.paramBytes > 0 {
			b = append(append(append(b, `,"params":[`...), params[:e.paramBytes-1]...), ']')
			params = params[e.paramBytes:]
		}
		b = append(b, "},"...)
	}
	return closeList(b, ']')
}
