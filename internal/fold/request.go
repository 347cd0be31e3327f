package fold

import (
	"slices"
	"unsafe"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// A request is a root and the spans and errors that belong to it.
type request struct {
	id      pcommon.SpanID
	start   int64
	members []member
	changed bool
	// detailed counts, for each pool, the members whose detail rows were given out.
	detailed []int32
	// gathered is kept only for a large request, so that a late span costs its own hits and no more.
	gathered *gathered
}

type gathered struct {
	cells   []cell
	members int
}

// reset keeps the memory of short lists, which nearly every request needs for its calls.
func (g *gathered) reset() {
	const maxReusedHits = 256
	for i := range g.cells {
		all := g.cells[i].all[:0]
		if cap(all) > maxReusedHits {
			all = nil
		}
		g.cells[i] = cell{all: all}
	}
	g.members = 0
}

// Up to this size, gathering a request again costs less than keeping its cells.
const maxRegatheredMembers = 64

// gather returns the request's cells with the hits of all its members. Those
// of a small request are in scratch, and last until it is used again.
func (t *Trace) gather(r *request, scratch *gathered) []cell {
	g := r.gathered
	switch {
	case g != nil:
	case len(r.members) > maxRegatheredMembers:
		g = &gathered{cells: make([]cell, t.folder.cells)}
		r.gathered = g
		t.gatheredBytes += len(g.cells) * int(unsafe.Sizeof(cell{}))
	default:
		g = scratch
		g.reset()
	}
	var h hit
	for _, m := range r.members[g.members:] {
		for hits := t.hitsOf(m); hits.next(&h); {
			s := t.folder.slots[h.slot]
			if s.cell != noCell {
				g.cells[s.cell].add(s.gather, &h)
			}
			if s.gather == gatherAll && g != scratch {
				t.gatheredBytes += int(unsafe.Sizeof(h))
			}
		}
	}
	g.members = len(r.members)
	return g.cells
}

func (f *Folder) borrowScratch() *gathered {
	if scratch, ok := f.scratch.Get().(*gathered); ok {
		return scratch
	}
	return &gathered{cells: make([]cell, f.cells)}
}

func (p *pool) admits(cells []cell) bool {
	return len(p.admitting) == 0 || slices.ContainsFunc(p.admitting, func(i int) bool { return cells[i].present })
}
