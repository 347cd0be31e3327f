package intake

import (
	"sync"

	"go.opentelemetry.io/collector/pdata/xpdata"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/starttime"
	"github.com/spanfold/spanfold/internal/slab"
)

// batchMemory is what the events of one batch share. It ends with the batch,
// so that an idle stream holds none.
type batchMemory struct {
	slab   slab.Slab
	stacks knownStacks
}

// event is the working memory for one line. It comes from a pool and goes
// back before the next line, so that an idle stream holds none.
type event struct {
	scan    jsonscan.Scanner
	builder xpdata.MapBuilder
	memory  *batchMemory
	order   memberOrder
	kind    *lineKind
	strict  bool
	// keepsInvalid is false for a metricset, where each value set aside would
	// start a new series.
	keepsInvalid bool
	isMetadata   bool
	// failed says that a transaction or span has failed, and firstErrorStatus from which HTTP status on it does.
	failed           bool
	firstErrorStatus int64

	// text holds every string of the event, and sealed is its final copy.
	text   []byte
	sealed string
	items  []item
	// shared holds strings that exist already, and need no copy in text.
	shared []string
	// stacks holds rendered frames until their exception's heading is known.
	stacks []byte
	// freeKeys are the keys that stand for the stars of the current path.
	freeKeys [][]byte

	slots      [slotCount]value
	attributes attributeSet
	resource   attributeSet
	exemplar   attributeSet
	identity   identity
	links      []link
	causes     []cause
	// samples maps a metric's name to its place in points.
	samples attributeSet
	points  []point
	buckets []bucket
	// copied is the size of the attributes that all of a metricset's points repeat.
	copied int
	// series is the hash of a metricset's attributes, or 0 until a sum needs it.
	series starttime.Series

	// frames are kept, with keepsFrames, until the event's service is known.
	frames      []frame
	keepsFrames bool
	// nestedSpans and nestedMetricsets are parts of the line, not yet read.
	nestedSpans, nestedMetricsets [][]byte

	refusal    *Error
	repairs    []repair
	extraCount int
	extraBytes int
	// extraUserBytes is the part of extraBytes under the metadata's user.
	extraUserBytes int
	dropped        uint32
}

var eventPool = sync.Pool{New: func() any { return &event{order: make(memberOrder, positionCount)} }}

func (d *Decoder) acquireEvent(line []byte) *event {
	e, options := eventPool.Get().(*event), &d.options
	e.memory = &d.memory
	e.scan.Reset(line, maxDepth)
	e.kind, e.strict, e.refusal, e.identity = nil, options.Strict, nil, identity{}
	e.failed = false
	e.isMetadata, e.frames, e.keepsFrames = false, e.frames[:0], options.Browser && options.SourceMaps != nil
	e.text, e.items, e.stacks = e.text[:0], e.items[:0], e.stacks[:0]
	e.links, e.causes, e.repairs = e.links[:0], e.causes[:0], e.repairs[:0]
	e.points, e.buckets = e.points[:0], e.buckets[:0]
	e.extraCount, e.extraBytes, e.extraUserBytes, e.dropped = 0, 0, 0, 0
	clear(e.slots[:])
	e.attributes.reset()
	e.resource.reset()
	e.samples.reset()
	e.exemplar.reset()
	return e
}

func (e *event) release() {
	// An unusually large event must not leave its buffers to every later one.
	const maxPooledBytes, maxPooledItems = 256 << 10, 8 << 10
	items := cap(e.items) + cap(e.attributes.list) + cap(e.resource.list) + cap(e.points) + cap(e.links) + cap(e.causes)
	if cap(e.text) > maxPooledBytes || items > maxPooledItems {
		return
	}
	e.scan.Reset(nil, 0)
	e.sealed, e.nestedSpans, e.nestedMetricsets = "", nil, nil
	clear(e.shared)
	e.memory, e.shared = nil, e.shared[:0]
	clear(e.freeKeys[:cap(e.freeKeys)])
	eventPool.Put(e)
}
