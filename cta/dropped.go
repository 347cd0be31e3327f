package cta

import (
	"math"
	"time"

	"github.com/spanfold/spanfold/internal/model"
)

// Dropped is what a request's agent says that it did not send, mostly because of its limit on spans.
type Dropped struct {
	// Spans counts spans, or app.telemetry events.
	Spans int64
	// Calls and Duration sum up those that were calls, as far as the agent kept statistics of them.
	Calls    int64
	Duration time.Duration
}

// Dropped is zero for a callable that is not the root of a request.
func (c *Callable) Dropped() Dropped {
	if !c.isRoot {
		return Dropped{}
	}
	var calls, total int64
	for _, call := range model.DroppedCalls(c.span) {
		calls, total = add(calls, call.Count), add(total, call.Total)
	}
	return Dropped{Spans: max(model.DroppedSpans(c.span), calls), Calls: calls, Duration: time.Duration(total)}
}

// deductDropped takes the time of each request's dropped calls out of its own time. Nobody knows
// under which span they ran, so it comes from the root first, and then from the spans that are no calls.
func (t *Trace) deductDropped() {
	for _, s := range t.subTraces {
		rest := int64(s.Root().Dropped().Duration)
		for i := 0; i < len(s.callables) && rest > 0; i++ {
			if c := s.callables[i]; i == 0 || model.CallOf(c.span).Type == 0 {
				c.droppedTime = min(rest, c.ownTime)
				c.ownTime -= c.droppedTime
				rest -= c.droppedTime
			}
		}
	}
}

// droppedOnCriticalPath is the part of a callable's critical time that went to dropped calls.
func (c *Callable) droppedOnCriticalPath() int64 {
	if c.droppedTime == 0 {
		return 0
	}
	share := float64(c.droppedTime) / float64(c.droppedTime+c.ownTime)
	return min(c.criticalTime, int64(math.Round(share*float64(min(c.criticalTime, 1<<62)))))
}
