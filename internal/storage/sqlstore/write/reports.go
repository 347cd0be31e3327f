package write

import (
	"time"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
)

// reports tells the operator what a commit could not do in full. Each case is counted, and each kind is logged once a minute.
type reports struct {
	logger                *zap.Logger
	onPartial, onConflict func(spans int)
	lastLogged            map[string]time.Time
}

const (
	tooLargeWarning = "A trace is too large to fold again, so the rows of its earlier requests are no longer revised. " +
		"All its spans are stored; `spanfold rebuild` makes the rows whole."
	damageWarning   = "The stored spans of a trace are damaged. Its new spans are stored, and folded without them."
	conflictWarning = "A span has the ids of a different span that came before it, so it is not stored. " +
		"Its sender reuses ids, as a forked process does that keeps its parent's random seed. Further cases are only counted for a minute."
)

func (r *reports) committed(traces []traceUpdate) {
	for i := range traces {
		trace := &traces[i]
		if trace.state == statePartial && len(trace.spans) > 0 {
			r.partial(trace)
		}
		if trace.conflicts > 0 {
			if r.onConflict != nil {
				r.onConflict(trace.conflicts)
			}
			r.warn(conflictWarning, trace, zap.Int("spans", trace.conflicts))
		}
	}
}

func (r *reports) partial(trace *traceUpdate) {
	if r.onPartial != nil {
		r.onPartial(len(trace.spans))
	}
	if trace.damage != nil {
		r.warn(damageWarning, trace, zap.Error(trace.damage))
	} else {
		r.warn(tooLargeWarning, trace, zap.Int("stored_spans", trace.stored.Spans))
	}
}

func (r *reports) warn(message string, trace *traceUpdate, detail zap.Field) {
	if time.Since(r.lastLogged[message]) < time.Minute {
		return
	}
	if r.lastLogged == nil {
		r.lastLogged = map[string]time.Time{}
	}
	r.lastLogged[message] = time.Now()
	r.logger.Warn(message, zap.String("trace_id", readback.TraceText(trace.id)), detail)
}
