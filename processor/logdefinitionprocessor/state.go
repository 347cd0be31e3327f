package logdefinitionprocessor

import (
	"sync"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/fold"
)

// state is the one owner of what is remembered between batches.
type state struct {
	folder *fold.Folder
	mutex  sync.Mutex
	cache  *fold.Cache
	// contradicted counts the traces given up for maxPlacedAgain since the last trim.
	contradicted int
}

// maxPlacedAgain bounds the work, in spans, for a trace whose late spans keep moving others to another request.
const maxPlacedAgain = 500_000

// losses counts the traces that were given up.
type losses struct {
	fold.Evictions
	contradicted int
}

// An arrival is a span of the batch at hand.
type arrival struct {
	span  ptrace.Span
	facts fold.Facts
	trace *fold.Trace
}

// A carrier is the span of a batch that leaves with its request's rows: the
// root, or without it the request's last span.
type carrier struct {
	span ptrace.Span
	rows []fold.Row
}

type requestKey struct {
	trace *fold.Trace
	root  pcommon.SpanID
}

// add takes in a whole batch before it folds, so that a root also counts the spans behind it.
// A resent span gets its rows again, since its first copy may not have got through.
func (s *state) add(arrivals []arrival, now time.Time) []carrier {
	s.mutex.Lock()
	defer s.mutex.Unlock()

	traces := make(map[pcommon.TraceID]*fold.Trace, len(arrivals)/4)
	for i := range arrivals {
		a := &arrivals[i]
		id := a.span.TraceID()
		if a.trace = traces[id]; a.trace == nil {
			if a.trace = s.cache.Get(id); a.trace == nil {
				a.trace = s.folder.NewTrace(id)
			}
			traces[id] = a.trace
		}
		a.trace.Add(a.facts)
	}

	carriers := make([]carrier, 0, len(traces))
	carrierOf := make(map[requestKey]int, len(traces))
	for _, a := range arrivals {
		root, known := a.trace.RequestOf(a.span.SpanID())
		if !known {
			continue
		}
		key := requestKey{a.trace, root}
		if i, found := carrierOf[key]; !found {
			carrierOf[key] = len(carriers)
			carriers = append(carriers, carrier{span: a.span, rows: a.trace.BaseRows(root)})
		} else if carriers[i].span.SpanID() != root {
			carriers[i].span = a.span
		}
	}
	for id, trace := range traces {
		if trace.PlacedAgain() > maxPlacedAgain {
			s.cache.Drop(id)
			s.contradicted++
		} else {
			s.cache.Put(trace, now)
		}
	}
	return carriers
}

func (s *state) trim(now time.Time) (evictions losses, bytes int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	evictions, s.contradicted = losses{s.cache.Trim(now), s.contradicted}, 0
	return evictions, s.cache.Bytes()
}
