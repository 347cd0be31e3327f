package field

import (
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

const (
	// MaxDepth is how deep a line's objects and arrays may nest.
	MaxDepth = 256
	// MaxValueDepth is how deep a free-form attribute stays structured; below
	// that it is JSON text, since OTLP consumers limit their recursion.
	MaxValueDepth = 16
	// MaxExtraFields bounds the number of an event's unknown fields and values set aside, together.
	MaxExtraFields = 128
	// MaxExtraBytes bounds their size.
	MaxExtraBytes = 64 << 10
	// MaxExtraUserBytes is their share under the metadata's user, which is
	// copied to every event.
	MaxExtraUserBytes = 256
	// MaxRepairs is how many of an event's repairs are named and counted.
	MaxRepairs = 64
	// maxDottedPathBytes is how far objects are flattened into dotted keys.
	maxDottedPathBytes = 128
)

// Slot is a place where a field's value is left for the code that builds the pdata.
type Slot uint8

const (
	// NoSlot is for a field whose value that code does not need.
	NoSlot Slot = 0
	// MaxSlots is how many slots there are.
	MaxSlots = 72
)

// Reader reads one line against a table, and holds what it has found. Call Reset before each line.
type Reader struct {
	staging.Buffer
	Scan jsonscan.Scanner
	// Owner is the caller's state, for the callbacks of a table's fields.
	Owner any
	// Root is the table of the line's kind of event.
	Root *Field
	// Strict refuses a line for a fault that could be repaired.
	Strict bool
	// KeepsInvalid keeps values that are set aside. It is false for a metricset, where each would start a new series.
	KeepsInvalid bool
	// IsMetadata puts unknown fields on the resource.
	IsMetadata bool

	order memberOrder
	// FreeKeys are the keys that stand for the stars of the current path.
	FreeKeys [][]byte

	Slots                          [MaxSlots]staging.Value
	Attributes, Resource, Exemplar staging.AttributeSet

	// Refusal is the first fault that costs the line.
	Refusal *linerule.Error
	Repairs []repair
	// Dropped counts the unknown fields and invalid values that were past the limit.
	Dropped                uint32
	extraCount, extraBytes int
	// extraUserBytes is the part of extraBytes under the metadata's user.
	extraUserBytes int
}

// Reset starts on a line. The reader must be new or released.
func (r *Reader) Reset(line []byte, strict bool) {
	if r.order == nil {
		r.order = make(memberOrder, positionCount)
	}
	r.Scan.Reset(line, MaxDepth)
	r.Root, r.Strict, r.IsMetadata = nil, strict, false
	r.Refusal, r.Repairs = nil, r.Repairs[:0]
	r.extraCount, r.extraBytes, r.extraUserBytes, r.Dropped = 0, 0, 0, 0
	clear(r.Slots[:])
	r.Attributes.Reset()
	r.Resource.Reset()
	r.Exemplar.Reset()
}

// ReleaseLine drops all references to the line and to the batch, so that a pooled reader keeps neither alive.
func (r *Reader) ReleaseLine() {
	r.Scan.Reset(nil, 0)
	clear(r.FreeKeys[:cap(r.FreeKeys)])
	r.Clear()
}

// SlotText returns the slot's text, which is empty if the slot is.
func (r *Reader) SlotText(s Slot) []byte { return r.Bytes(r.Slots[s]) }

// FirstText returns the first of the slots' values that is not empty.
func (r *Reader) FirstText(slots ...Slot) staging.Value {
	for _, s := range slots {
		if r.Slots[s].HasText() {
			return r.Slots[s]
		}
	}
	return staging.Value{}
}

// Set gives the event an attribute, with the rank of a field.
func (r *Reader) Set(k *staging.Key, v staging.Value) { r.Put(&r.Attributes, k, v, staging.RankField) }

// Derive gives the event an attribute unless the agent sent it.
func (r *Reader) Derive(k *staging.Key, v staging.Value) {
	r.Put(&r.Attributes, k, v, staging.RankDerived)
}

// setFor returns the attributes that a field belongs to.
func (r *Reader) setFor(f *Field) *staging.AttributeSet {
	switch f.Place {
	case OnResource:
		return &r.Resource
	case OnExemplar:
		return &r.Exemplar
	}
	return &r.Attributes
}
