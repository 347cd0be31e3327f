package fold

import (
	"iter"
	"slices"
	"unsafe"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// Trace holds the facts of one trace's spans. It is not safe for concurrent use.
//
// A span belongs to the root that its chain of parents leads to. While a link
// of that chain is missing, it belongs to the transaction that it names, if any.
type Trace struct {
	// Key is the holder's own. The store tells by it a trace that was deleted and has come again.
	Key int64
	// ErrorVersion is the holder's too. The store tells by it whether another writer has brought errors.
	ErrorVersion int64

	folder *Folder
	id     pcommon.TraceID
	nodes  []node
	// index is nil in a small trace, where a search is faster and smaller.
	index    map[pcommon.SpanID]int32
	errors   *traceErrors
	hitBytes int

	placement
	// restart is set when rows that were given out no longer hold.
	restart, hasRoot bool
	// placedAgain adds up the spans of each start over.
	placedAgain int
}

// placement is what is known of which request each span belongs to.
type placement struct {
	// placed counts the nodes that were looked at, and joined those that have a request.
	placed, joined, requests int32
	placedErrors             int32
	changed                  []*request
	// awaitingParent and awaitingRoot list nodes by the id of the span that they wait for.
	awaitingParent, awaitingRoot waitingList
	// orphans lists the nodes, roots too, whose parent has not come.
	orphans waitingList
	// gatheredBytes is the size of the cells that large requests keep.
	gatheredBytes int
}

type waitingList map[pcommon.SpanID][]int32

func (w *waitingList) add(awaited pcommon.SpanID, node int32) {
	if *w == nil {
		*w = waitingList{}
	}
	(*w)[awaited] = append((*w)[awaited], node)
}

func (w *waitingList) take(arrived pcommon.SpanID) []int32 {
	nodes := (*w)[arrived]
	if nodes != nil {
		if delete(*w, arrived); len(*w) == 0 {
			*w = nil
		}
	}
	return nodes
}

type node struct {
	Facts
	links
	// anchored says that the chain of parents confirms the request.
	anchored bool
	request  *request
}

const firstNodes, firstMembers, maxSearchedNodes = 8, 4, 32

// NewTrace returns a trace with no spans.
func (f *Folder) NewTrace(id pcommon.TraceID) *Trace {
	return &Trace{folder: f, id: id}
}

// Len returns the number of distinct spans added.
func (t *Trace) Len() int { return len(t.nodes) }

// Grow makes room for that many more spans.
func (t *Trace) Grow(spans int) { t.nodes = slices.Grow(t.nodes, spans) }

// Add takes a span's facts, and reports false if it already has that span.
func (t *Trace) Add(facts Facts) bool {
	if _, known := t.find(facts.id); known {
		return false
	}
	if t.nodes == nil {
		t.nodes = make([]node, 0, firstNodes)
	}
	t.nodes = append(t.nodes, node{Facts: facts})
	t.hitBytes += len(facts.hits)
	t.hasRoot = t.hasRoot || facts.MayBeRoot()
	if facts.rare != nil {
		t.hitBytes += int(unsafe.Sizeof(*facts.rare)) + len(facts.rare.source)
		for _, reported := range facts.rare.errors {
			t.AddError(reported)
		}
	}
	if len(t.nodes) > maxSearchedNodes {
		if t.index == nil {
			t.index = make(map[pcommon.SpanID]int32, 2*len(t.nodes))
		}
		for i := len(t.index); i < len(t.nodes); i++ {
			t.index[t.nodes[i].id] = int32(i)
		}
	}
	return true
}

// Contradicts reports whether the trace has a different span with the same id.
func (t *Trace) Contradicts(facts Facts) bool {
	i, known := t.find(facts.id)
	return known && t.nodes[i].content != facts.content
}

func (t *Trace) find(id pcommon.SpanID) (int32, bool) {
	if t.index != nil {
		i, ok := t.index[id]
		return i, ok
	}
	for i := range t.nodes {
		if t.nodes[i].id == id {
			return int32(i), true
		}
	}
	return 0, false
}

// RequestOf returns the root of the request that a span belongs to, if that is known yet.
func (t *Trace) RequestOf(span pcommon.SpanID) (pcommon.SpanID, bool) {
	t.place()
	if i, ok := t.find(span); ok && t.nodes[i].request != nil {
		return t.nodes[i].request.id, true
	}
	return pcommon.SpanID{}, false
}

// place finds the requests of the spans and errors added since its last call.
func (t *Trace) place() {
	if !t.hasRoot || int(t.placed) == len(t.nodes) && int(t.placedErrors) == t.errorCount() {
		return
	}
	first := t.placed
	t.placed, t.placedErrors = int32(len(t.nodes)), int32(t.errorCount())
	if !t.link(first) || !t.placeSpans(first) || t.errors != nil && !t.placeErrors() {
		t.placeAgain()
	}
}

// placeSpans reports false if a span's parents lead to another request than the one that it had joined.
func (t *Trace) placeSpans(first int32) bool {
	end := int32(len(t.nodes))
	consistent := true
	for i := first; i < end; i++ {
		if t.nodes[i].root {
			started := &request{id: t.nodes[i].id, start: t.nodes[i].start, members: make([]member, 0, firstMembers)}
			t.requests++
			consistent = t.anchor(i, started) && consistent
		}
	}
	// Backwards, since a span is sent when it ends, after its children.
	for i := end - 1; i >= first; i-- {
		n := &t.nodes[i]
		if n.root {
			continue
		}
		if parent, ok := t.find(n.parent); ok && t.nodes[parent].anchored {
			consistent = t.anchor(i, t.nodes[parent].request) && consistent
		} else {
			t.awaitingParent.add(n.parent, i)
		}
	}
	if !consistent {
		return false
	}
	for i := first; i < end; i++ {
		t.placeByTransaction(i)
	}
	return true
}

// anchor gives a span and all that waited below it to a request. It reports
// false if one of them had named, and joined, another.
func (t *Trace) anchor(top int32, to *request) bool {
	consistent := true
	for stack := []int32{top}; len(stack) > 0; {
		i := stack[len(stack)-1]
		n := &t.nodes[i]
		n.anchored = true
		if n.request == nil {
			t.join(i, to)
		}
		consistent = consistent && n.request == to
		stack = append(stack[:len(stack)-1], t.awaitingParent.take(n.id)...)
	}
	return consistent
}

func (t *Trace) placeByTransaction(i int32) {
	n := &t.nodes[i]
	if n.root {
		for _, waiting := range t.awaitingRoot.take(n.id) {
			if t.nodes[waiting].request == nil {
				t.join(waiting, n.request)
			}
		}
	}
	if n.request != nil || n.transaction.IsEmpty() {
		return
	}
	if root, ok := t.find(n.transaction); !ok {
		t.awaitingRoot.add(n.transaction, i)
	} else if t.nodes[root].root {
		t.join(i, t.nodes[root].request)
	}
}

func (t *Trace) join(i int32, to *request) {
	t.nodes[i].request = to
	t.joined++
	t.addMember(to, member(i))
}

func (t *Trace) addMember(to *request, m member) {
	to.members = append(to.members, m)
	t.markChanged(to)
}

func (t *Trace) markChanged(r *request) {
	if !r.changed {
		r.changed = true
		t.changed = append(t.changed, r)
	}
}

// placeAgain starts over. From scratch, chains of parents are followed first,
// so nothing contradicts them.
func (t *Trace) placeAgain() {
	for i := range t.nodes {
		t.nodes[i].request, t.nodes[i].anchored = nil, false
	}
	for i := range t.errorCount() {
		t.errors.nodes[i].member = nil
	}
	t.placement, t.restart = placement{}, true
	t.placedAgain += len(t.nodes)
	t.place()
}

// IsWaiting reports whether some span has no request yet, or only errors have come.
func (t *Trace) IsWaiting() bool {
	t.place()
	return int(t.joined) < len(t.nodes) || len(t.nodes) == 0
}

// compact gives up the spare room of a small trace, which mostly gets no further span.
func (t *Trace) compact() {
	if n := len(t.nodes); n <= maxSearchedNodes && n+n/8 < cap(t.nodes) {
		t.nodes = append(make([]node, 0, n), t.nodes...)
	}
}

// PlacedAgain returns the work, in spans, that was done over because late spans contradicted earlier ones.
func (t *Trace) PlacedAgain() int { return t.placedAgain }

// Bytes estimates the memory that the trace keeps alive.
func (t *Trace) Bytes() int {
	const indexEntry, waitingEntry, member, rounding, errorEntry = 24, 80, 8, 8, 40
	return int(unsafe.Sizeof(*t)) + cap(t.nodes)*int(unsafe.Sizeof(node{})) +
		t.hitBytes + len(t.nodes)*rounding + len(t.index)*indexEntry +
		int(t.requests)*(int(unsafe.Sizeof(request{}))+member) + int(t.joined)*member + t.gatheredBytes +
		(len(t.awaitingParent)+len(t.awaitingRoot)+len(t.orphans))*waitingEntry +
		t.errorCount()*(int(unsafe.Sizeof(errorNode{}))+errorEntry)
}

// SpansOf yields the id and the start of each span in the request with that root.
func (t *Trace) SpansOf(root pcommon.SpanID) iter.Seq2[pcommon.SpanID, int64] {
	return func(yield func(pcommon.SpanID, int64) bool) {
		t.place()
		i, ok := t.find(root)
		if !ok || !t.nodes[i].root {
			return
		}
		for _, m := range t.nodes[i].request.members {
			if m >= 0 && !yield(t.nodes[m].id, t.nodes[m].start) {
				return
			}
		}
	}
}
