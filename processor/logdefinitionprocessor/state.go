package logdefinitionprocessor

import (
	"slices"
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

// A carrier is the span of a batch that leaves with its request's rows: the
// root, or without it the request's last span.
type carrier struct {
	span ptrace.Span
	rows []fold.Row
}

// add takes in all that a batch has of one trace before it folds, so that a root also counts the
// spans behind it. A resent span gets its rows again, since its first copy may not have got through.
// The carriers in reused, and their rows, are overwritten.
func (s *state) add(arrivals []arrival, now time.Time, reused []carrier) []carrier {
	s.mutex.Lock()
	defer s.mutex.Unlock()

	id := arrivals[0].span.TraceID()
	trace := s.traceOf(id)
	trace.Grow(len(arrivals))
	for i := range arrivals {
		trace.Add(arrivals[i].facts)
	}
	carriers := findCarriers(trace, arrivals, reused[:0])
	s.keep(id, trace, now)
	return carriers
}

// addError returns the rows of the error's request, if its root has come.
func (s *state) addError(id pcommon.TraceID, facts fold.ErrorFacts, now time.Time) (rows []fold.Row) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	trace := s.traceOf(id)
	trace.AddError(facts)
	if root, known := trace.RequestOfError(facts.Key()); known {
		rows = trace.BaseRows(root, nil)
	}
	s.keep(id, trace, now)
	return rows
}

func (s *state) traceOf(id pcommon.TraceID) *fold.Trace {
	if trace := s.cache.Get(id); trace != nil {
		return trace
	}
	return s.folder.NewTrace(id)
}

func (s *state) keep(id pcommon.TraceID, trace *fold.Trace, now time.Time) {
	if trace.PlacedAgain() > maxPlacedAgain {
		s.cache.Drop(id)
		s.contradicted++
	} else {
		s.cache.Put(trace, now)
	}
}

func findCarriers(trace *fold.Trace, arrivals []arrival, carriers []carrier) []carrier {
	carrierOf := map[pcommon.SpanID]int{}
	for i := range arrivals {
		span := arrivals[i].span
		root, known := trace.RequestOf(span.SpanID())
		if !known {
			continue
		}
		if at, found := carrierOf[root]; !found {
			at = len(carriers)
			carrierOf[root], carriers = at, slices.Grow(carriers, 1)[:at+1]
			carriers[at] = carrier{span: span, rows: trace.BaseRows(root, carriers[at].rows)}
		} else if carriers[at].span.SpanID() != root {
			carriers[at].span = span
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
