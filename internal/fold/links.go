package fold

import (
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
)

// noNode stands where a link leads to no span.
const noNode = -1

// links is what a span learns from the spans around it. Each field only ever moves one way as spans
// arrive, so a late span costs little and the outcome does not depend on the order.
type links struct {
	// Links end at a root: it has a parentNode, but is not among that one's children.
	parentNode, firstChild, nextSibling int32
	// callee is the root right below the span, and calleeOfChild one below a child, such as a transport.
	// Of several, it is the one with the first service name.
	callee, calleeOfChild int32
	typesBelow            model.CallType
	belowDatabase         bool
	root, isCall          bool
}

// link joins the nodes from first on to their parents and children. It reports false if that
// contradicts what an earlier span gave its request: that it is a root, or a call, or whom it called.
func (t *Trace) link(first int32) bool {
	end := int32(len(t.nodes))
	for i := first; i < end; i++ {
		t.nodes[i].links = links{
			parentNode: noNode, firstChild: noNode, nextSibling: noNode, callee: noNode, calleeOfChild: noNode, root: t.nodes[i].MayBeRoot(),
		}
	}
	l := linker{Trace: t, first: first}
	for i := first; i < end; i++ {
		for _, orphan := range t.orphans.take(t.nodes[i].id) {
			l.attach(orphan, i)
		}
	}
	for i := first; i < end; i++ {
		n := &t.nodes[i]
		if n.parent.IsEmpty() || n.parent == n.id {
			continue
		}
		if parent, ok := t.find(n.parent); ok {
			l.attach(i, parent)
		} else {
			t.orphans.add(n.parent, i)
		}
	}
	for i := first; i < end; i++ {
		t.revise(i)
	}
	for _, i := range l.touched {
		changed, n := t.revise(i), &t.nodes[i]
		if n.request == nil {
			continue
		}
		l.contradicted = l.contradicted || changed
		if n.isCall && t.folder.listsCalls {
			t.markChanged(n.request) // its callee may be another
		}
	}
	return !l.contradicted
}

type linker struct {
	*Trace
	first int32
	// touched lists the earlier nodes whose links changed.
	touched      []int32
	contradicted bool
}

func (l *linker) touch(i int32) {
	if i < l.first {
		l.touched = append(l.touched, i)
	}
}

func (l *linker) attach(child, parent int32) {
	c, p := &l.nodes[child], &l.nodes[parent]
	c.parentNode = parent
	if c.entry == model.RootUnlessNested && model.Nests(ptrace.SpanKind(p.kind), p.resource, c.resource) {
		c.root = false
		l.contradicted = l.contradicted || child < l.first
	}
	if c.root {
		l.offerCallee(parent, &p.callee, child)
		if p.parentNode != noNode && !p.root {
			l.offerCallee(p.parentNode, &l.nodes[p.parentNode].calleeOfChild, child)
		}
		return
	}
	c.nextSibling, p.firstChild = p.firstChild, child
	if c.callee != noNode {
		l.offerCallee(parent, &p.calleeOfChild, c.callee)
	}
	types := c.typesBelow
	if !c.unconfirmed {
		types |= c.callType
	}
	l.passUp(parent, types)
	if p.belowDatabase || p.callType == model.Database {
		l.markBelowDatabase(child)
	}
}

func (l *linker) offerCallee(to int32, field *int32, root int32) {
	if *field == noNode || l.serviceOf(root) < l.serviceOf(*field) {
		*field = root
		l.touch(to)
	}
}

// passUp stops at the first span that knows the types already, which also ends a cycle of parents.
func (l *linker) passUp(i int32, types model.CallType) {
	for i != noNode && l.nodes[i].typesBelow&types != types {
		n := &l.nodes[i]
		n.typesBelow |= types
		l.touch(i)
		if n.root {
			return
		}
		i = n.parentNode
	}
}

func (l *linker) markBelowDatabase(top int32) {
	for pending := []int32{top}; len(pending) > 0; {
		i := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if l.nodes[i].belowDatabase {
			continue
		}
		l.nodes[i].belowDatabase = true
		l.touch(i)
		for child := l.nodes[i].firstChild; child != noNode; child = l.nodes[child].nextSibling {
			pending = append(pending, child)
		}
	}
}

// calledService returns the service of the request below a node, or "".
func (t *Trace) calledService(n *node) string {
	switch {
	case n.callee != noNode:
		return t.serviceOf(n.callee)
	case n.calleeOfChild != noNode:
		return t.serviceOf(n.calleeOfChild)
	}
	return ""
}

func (t *Trace) serviceOf(root int32) string {
	var h hit
	for hits := t.nodes[root].readHits(); hits.next(&h); {
		if h.slot == slotServiceName {
			return h.value.Str
		}
	}
	return ""
}

// revise decides whether a node is a call, and reports whether the hits that count for it have changed.
func (t *Trace) revise(i int32) (changed bool) {
	n := &t.nodes[i]
	if n.callType == 0 {
		return false
	}
	was := n.isCall
	n.isCall = model.CountsAsCall(n.callType, n.typesBelow, n.belowDatabase)
	switch {
	case n.root && ptrace.SpanKind(n.kind) == ptrace.SpanKindConsumer:
		n.isCall = false // the message is the request
	case n.unconfirmed:
		n.isCall = n.isCall && n.typesBelow == 0 && n.callee != noNode
	}
	return t.nameCallee(n) || n.isCall != was
}

// nameCallee runs a call's expressions again if they read a callee that has changed.
func (t *Trace) nameCallee(n *node) (changed bool) {
	if n.rare == nil || n.rare.source == nil {
		return false
	}
	service := t.calledService(n)
	if service == n.rare.calledService {
		return false
	}
	hits, ok := t.folder.hitsWithCallee(n.rare.source, service)
	if !ok {
		return false
	}
	// A copy, since the caller of Add may give the same Facts to another trace.
	n.rare = &rareFacts{source: n.rare.source, calledService: service}
	changed = hits != n.hits
	t.hitBytes += len(hits) - len(n.hits)
	n.hits = hits
	return changed
}
