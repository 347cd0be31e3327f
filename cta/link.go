package cta

import (
	"cmp"
	"slices"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model"
)

// childIDs lists the spans that an Elastic span claims as its children.
const childIDs = "elastic.child_ids"

// link gives each callable its parent, such that they form a forest.
func (t *Trace) link() {
	for c := range t.inArrivalOrder() {
		if c.parentID == c.span.SpanID() {
			c.parentID = pcommon.SpanID{}
		}
		c.parent = t.named(c.parentID)
		if c.isRoot && c.parent != nil && model.EntryOf(c.span) == model.RootUnlessNested {
			c.isRoot = !model.Nests(c.parent.span.Kind(), c.parent.origin.resourceID(), c.origin.resourceID())
		}
	}
	for c := range t.inArrivalOrder() {
		if c.parent == nil && !c.parentID.IsEmpty() {
			t.detach(c)
		}
	}
	overruled := t.adoptChildren()
	undoAdoptions := func(cycle []*Callable) {
		for _, c := range cycle {
			if parent := overruled[c]; parent != nil {
				c.parent = parent
			}
		}
	}

	// Each remedy can close new cycles, but for the last: a cycle that the second
	// closes runs through a transaction, which is then left with no parent.
	var visit int32
	for _, remedy := range []func([]*Callable){undoAdoptions, t.cut, t.cut} {
		if !t.eachCycle(&visit, remedy) {
			return
		}
	}
}

// detach takes a span from the parent that it names, and hangs it below its transaction if that is there.
func (t *Trace) detach(c *Callable) {
	c.parent, c.detached = nil, true
	if root := t.named(model.Transaction(c.span)); root != nil && root.isRoot && !c.isRoot {
		c.parent = root
	}
}

// adoptChildren follows Elastic's child_ids. A span that a profiler inferred is sent
// after its children, which name another parent. Of several such spans the innermost wins.
// It returns the parents that the adopted spans had before.
func (t *Trace) adoptChildren() (overruled map[*Callable]*Callable) {
	adopters := map[*Callable]*Callable{}
	for c := range t.inArrivalOrder() {
		if !c.listsChildren {
			continue
		}
		ids, _ := list(c.span.Attributes(), childIDs)
		transaction := model.Transaction(c.span)
		for _, id := range ids.All() {
			child := t.named(model.ParseID(id.Str()))
			if child == nil || child == c || child.isRoot {
				continue
			}
			if other := model.Transaction(child.span); other != transaction && !other.IsEmpty() && !transaction.IsEmpty() {
				continue
			}
			if rival := adopters[child]; rival == nil || cmp.Or(cmp.Compare(c.Duration(), rival.Duration()), byEntry(c, rival)) < 0 {
				adopters[child] = c
			}
		}
	}
	overruled = make(map[*Callable]*Callable, len(adopters))
	for child, adopter := range adopters {
		overruled[child], child.parent = child.parent, adopter
	}
	return overruled
}

// cut opens a cycle above its earliest root, which keeps its requests whole, or else above its earliest span.
func (t *Trace) cut(cycle []*Callable) {
	if slices.ContainsFunc(cycle, func(c *Callable) bool { return c.isRoot }) {
		cycle = slices.DeleteFunc(cycle, func(c *Callable) bool { return !c.isRoot })
	}
	t.detach(slices.MinFunc(cycle, byEntry))
}

// eachCycle calls remedy with the members of each cycle of parents, and reports
// whether there was any. Each walk upwards has a number, and ends at a callable
// that this search has seen: in a cycle, if it was the same walk.
func (t *Trace) eachCycle(visit *int32, remedy func([]*Callable)) (found bool) {
	before := *visit
	for c := range t.inArrivalOrder() {
		*visit++
		for ; c != nil && c.visit <= before; c = c.parent {
			c.visit = *visit
		}
		if c == nil || c.visit != *visit {
			continue
		}
		cycle := []*Callable{c}
		for member := c.parent; member != c; member = member.parent {
			cycle = append(cycle, member)
		}
		remedy(cycle)
		found = true
	}
	return found
}
