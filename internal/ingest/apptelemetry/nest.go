package apptelemetry

import (
	"slices"
	"sort"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/ingest/linerule"
	"github.com/spanfold/spanfold/internal/model/attrs"
)

type role uint8

const (
	plain role = iota
	entering
	leaving
)

const (
	root      = 0
	blockEnds = attrs.FlagEnter | attrs.FlagLeave
)

// node is the context, or a block in it. Its parent comes before it.
type node struct {
	parent       int32
	enter, leave int32 // indexes of events; leave is absent for a block left open
	// depth is the node's place on the stack from 1, and 0 once it is off it.
	depth int32
	// sameEvent is the next block down the stack with the same module and id.
	sameEvent   int32
	plainEvents int32
	failed      bool
	end         int64
	endSequence int32
	span        ptrace.Span
}

type eventKey struct {
	module *module
	id     int64
}

// tree finds the blocks of one context, at a constant cost for each event.
type tree struct {
	nodes []node
	stack []int32
	// Most clients count their blocks from 1, which spares them a map.
	lowNumbers  []int32
	highNumbers map[int64]int32
	// innermost is kept only if some LEAVE has no block number.
	innermost map[eventKey]int32
}

func (t *tree) reset() {
	clear(t.nodes)
	*t = tree{nodes: t.nodes[:0], stack: t.stack[:0], lowNumbers: t.lowNumbers[:0]}
}

// numbered returns the latest block with a number, or root.
func (t *tree) numbered(number int64) int32 {
	if number < int64(len(t.lowNumbers)) {
		return t.lowNumbers[number]
	}
	return t.highNumbers[number]
}

func (t *tree) setNumber(number int64, block int32) {
	if number < int64(len(t.lowNumbers)) {
		t.lowNumbers[number] = block
		return
	}
	if t.highNumbers == nil {
		t.highNumbers = map[int64]int32{}
	}
	t.highNumbers[number] = block
}

func (t *tree) top() int32 {
	if len(t.stack) == 0 {
		return root
	}
	return t.stack[len(t.stack)-1]
}

// nest gives each event its role and its node, and each node its end.
func (r *reader) nest() {
	t := &r.tree
	t.nodes = append(t.nodes, node{end: r.context.duration, endSequence: int32(len(r.events) + 1)})
	t.lowNumbers = append(t.lowNumbers, make([]int32, len(r.events)+1)...)
	if slices.ContainsFunc(r.events, func(e event) bool { return e.flags&blockEnds == attrs.FlagLeave && e.block == 0 }) {
		t.innermost = map[eventKey]int32{}
	}
	failed := false
	for i := range r.events {
		e := &r.events[i]
		switch e.flags & blockEnds {
		case attrs.FlagEnter:
			r.enter(int32(i))
		case attrs.FlagLeave:
			r.leave(int32(i))
		}
		if e.role == plain {
			e.node = r.enclosingBlock(e.in, t.top())
			t.nodes[e.node].plainEvents++
		}
		e.top = t.top()
		if e.flags&attrs.FlagError != 0 || e.id == errorEventID {
			t.nodes[e.node].failed = true
			// A recording session must not change which requests fail.
			failed = failed || e.level <= levelNormal
		}
	}
	if r.context.saysIfFailed {
		failed = r.context.failed
	}
	t.nodes[root].failed = failed
	r.sequenceTies()
	r.endBlocks()
}

// enclosingBlock returns the block that an event's `in` names, or the implied one if `in` is absent.
func (r *reader) enclosingBlock(in int64, implied int32) int32 {
	if in == absent {
		return implied
	}
	block := r.tree.numbered(in)
	if block == root && in != 0 {
		r.repair(repairUnknownBlock)
	}
	return block
}

// topAt returns the innermost block on the stack at a time.
func (r *reader) topAt(at int64) int32 {
	if after := sort.Search(len(r.events), func(i int) bool { return r.events[i].at > at }); after > 0 {
		return r.events[after-1].top
	}
	return root
}

func (r *reader) enter(index int32) {
	t, e := &r.tree, &r.events[index]
	e.role, e.node = entering, int32(len(t.nodes))
	block := node{parent: r.enclosingBlock(e.in, t.top()), enter: index, leave: absent, depth: int32(len(t.stack) + 1)}
	if t.innermost != nil {
		key := eventKey{e.module, e.id}
		block.sameEvent, t.innermost[key] = t.innermost[key], e.node
	}
	if e.block != 0 {
		t.setNumber(e.block, e.node)
	}
	t.nodes, t.stack = append(t.nodes, block), append(t.stack, e.node)
}

// leave closes the LEAVE's block; with no such block the event stays a plain one. The blocks above
// the closed one come off the stack too, and can then be closed only by their numbers.
func (r *reader) leave(index int32) {
	t, e := &r.tree, &r.events[index]
	closed := t.numbered(e.block)
	if e.block == 0 {
		closed = t.innermost[eventKey{e.module, e.id}]
	}
	block := &t.nodes[closed]
	if closed == root || block.leave != absent {
		r.repair(repairStrayLeave)
		return
	}
	e.role, e.node, block.leave = leaving, closed, index
	for block.depth != 0 {
		top := &t.nodes[t.top()]
		top.depth, t.stack = 0, t.stack[:len(t.stack)-1]
		if t.innermost != nil {
			enter := &r.events[top.enter]
			t.innermost[eventKey{enter.module, enter.id}] = top.sameEvent
		}
	}
}

// sequenceTies numbers the events that share a time, and all if time runs backwards.
func (r *reader) sequenceTies() {
	for i := 1; i < len(r.events); i++ {
		before, e := &r.events[i-1], &r.events[i]
		if e.at == before.at {
			before.sequence, e.sequence = int32(i), int32(i+1)
		} else if e.at < before.at {
			for j := range r.events {
				r.events[j].sequence = int32(j + 1)
			}
			return
		}
	}
}

func (r *reader) endBlocks() {
	nodes := r.tree.nodes
	for i := root + 1; i < len(nodes); i++ {
		block := &nodes[i]
		start := r.events[block.enter].at
		if block.leave == absent {
			r.repair(repairUnclosed)
			parent := &nodes[block.parent]
			block.end, block.endSequence = max(start, parent.end), max(block.enter+2, parent.endSequence)
			continue
		}
		block.end, block.endSequence = r.events[block.leave].at, block.leave+1
		if block.end < start {
			r.repair(linerule.OutOfRange)
			block.end = start
		}
	}
}
