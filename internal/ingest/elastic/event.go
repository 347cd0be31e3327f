package elastic

import (
	"sync"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/starttime"
)

// event is the working memory for one line: the reader, and what Elastic's mapping adds to it.
// It comes from a pool and goes back before the next line, so that an idle stream holds none.
type event struct {
	field.Reader
	kind *lineKind
	// known outlives the line, and serves whichever stream gets this event next.
	known knownStacks

	identity identity
	// failed says that a transaction or span has failed, and firstErrorStatus from which HTTP status on it does.
	failed           bool
	firstErrorStatus int64
	links            []link

	// stacks holds rendered frames until their exception's heading is known.
	stacks []byte
	causes []cause
	// frames are kept, with keepsFrames, until the event's service is known.
	frames      []frame
	keepsFrames bool

	// samples maps a metric's name to its place in points.
	samples staging.AttributeSet
	points  []point
	buckets []bucket
	// copied is the size of the attributes that all of a metricset's points repeat.
	copied int
	// series is the hash of a metricset's attributes, or 0 until a sum needs it.
	series starttime.Series

	// nestedSpans and nestedMetricsets are parts of the line, not yet read.
	nestedSpans, nestedMetricsets [][]byte
}

var eventPool = sync.Pool{New: func() any {
	e := new(event)
	e.Owner = e
	return e
}}

// reading adapts a method of event to the callback by which a field reads an object or array.
func reading(read func(*event, *field.Field) staging.Value) func(*field.Reader, *field.Field) staging.Value {
	return func(r *field.Reader, f *field.Field) staging.Value { return read(r.Owner.(*event), f) }
}

// converting adapts a method of event to the callback by which a field converts its value.
func converting(convert func(*event, *field.Field, staging.Value) staging.Value) func(*field.Reader, *field.Field, staging.Value) staging.Value {
	return func(r *field.Reader, f *field.Field, v staging.Value) staging.Value {
		return convert(r.Owner.(*event), f, v)
	}
}

func (d *Decoder) acquireEvent(line []byte) *event {
	e, options := eventPool.Get().(*event), &d.options
	e.Reset(line, options.Strict)
	e.UseSlab(&d.slab)
	e.kind, e.identity, e.failed = nil, identity{}, false
	e.keepsFrames = options.Browser && options.SourceMaps != nil
	e.links, e.stacks, e.causes, e.frames = e.links[:0], e.stacks[:0], e.causes[:0], e.frames[:0]
	e.points, e.buckets = e.points[:0], e.buckets[:0]
	e.samples.Reset()
	return e
}

func (e *event) release() {
	// An unusually large event must not leave its buffers to every later one.
	const maxPooledBytes, maxPooledItems = 256 << 10, 8 << 10
	items := cap(e.Items) + cap(e.Attributes.List) + cap(e.Resource.List) + cap(e.points) + cap(e.links) + cap(e.causes)
	if cap(e.Text) > maxPooledBytes || items > maxPooledItems {
		return
	}
	e.ReleaseLine()
	e.nestedSpans, e.nestedMetricsets = nil, nil
	eventPool.Put(e)
}
