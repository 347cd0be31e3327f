package logdefinitionprocessor

import (
	"cmp"
	"context"
	"encoding/binary"
	"iter"
	"slices"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/fold"
)

// An arrival is a span of the batch at hand.
type arrival struct {
	span  ptrace.Span
	facts fold.Facts
}

func arrivalsIn(ctx context.Context, traces ptrace.Traces, folder *fold.Folder) []arrival {
	arrivals := make([]arrival, 0, traces.SpanCount())
	for _, resource := range traces.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			from := folder.From(resource, scope)
			for _, span := range scope.Spans().All() {
				arrivals = append(arrivals, arrival{span: span, facts: from.Extract(ctx, span)})
			}
		}
	}
	return arrivals
}

// byTrace yields the arrivals of each trace, in their order. The slice is reused.
func byTrace(arrivals []arrival) iter.Seq[[]arrival] {
	type place struct {
		traceID [2]uint64
		index   int
	}
	places := make([]place, len(arrivals))
	for i := range arrivals {
		id := arrivals[i].span.TraceID()
		places[i] = place{[2]uint64{binary.BigEndian.Uint64(id[:]), binary.BigEndian.Uint64(id[8:])}, i}
	}
	slices.SortFunc(places, func(a, b place) int {
		return cmp.Or(cmp.Compare(a.traceID[0], b.traceID[0]), cmp.Compare(a.traceID[1], b.traceID[1]), a.index-b.index)
	})
	return func(yield func([]arrival) bool) {
		var ofTrace []arrival
		for i, at := range places {
			ofTrace = append(ofTrace, arrivals[at.index])
			if i+1 < len(places) && places[i+1].traceID == at.traceID {
				continue
			}
			if !yield(ofTrace) {
				return
			}
			ofTrace = ofTrace[:0]
		}
	}
}
