// Package staging holds the values of one line between their reading and their writing to pdata. Only at the end
// of a line is it known whether the event is accepted, and how much memory its pdata needs.
package staging

import (
	"go.opentelemetry.io/collector/pdata/xpdata"

	"github.com/spanfold/spanfold/internal/slab"
)

// Buffer holds the content of one line's values. Values and keys refer to it by position, so they
// hold no pointers, and a buffer that is reused allocates nothing but its sealed text.
type Buffer struct {
	// Text holds every string of the line. Callers may append to it, and then call TextSince.
	Text []byte
	// Items holds the elements of all lists and maps.
	Items []item
	// sealed is the final copy of text.
	sealed string
	// shared holds strings that exist already, and need no copy in text.
	shared  []string
	builder xpdata.MapBuilder
	slab    *slab.Slab
}

// UseSlab sets where the pdata of the next writes takes its memory from.
func (b *Buffer) UseSlab(memory *slab.Slab) { b.slab = memory }

// Clear empties the buffer and drops its references to other memory, but keeps its capacity.
func (b *Buffer) Clear() {
	clear(b.shared)
	b.Text, b.Items, b.shared = b.Text[:0], b.Items[:0], b.shared[:0]
	b.sealed, b.slab = "", nil
}
