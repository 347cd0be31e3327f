package store

import (
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/fold"
)

// foldIntact is foldStored, with nil for a trace whose stored spans are damaged.
// That is not the fault of the trace's new spans, which must still be stored.
func (w *writer) foldIntact(ctx context.Context, traces []traceRef, maxBytes int) ([]*fold.Trace, error) {
	folded, err := w.foldStored(ctx, traces, maxBytes)
	if !errors.Is(err, errDamaged) {
		return folded, err
	}
	if len(traces) == 1 {
		w.logger.Warn("The stored spans of a trace are damaged. Its new spans are stored, and folded without them.",
			zap.String("trace_id", traceText(traces[0].id)), zap.Error(err))
		return []*fold.Trace{nil}, nil
	}
	half := len(traces) / 2
	first, err := w.foldIntact(ctx, traces[:half], maxBytes)
	if err != nil {
		return nil, err
	}
	second, err := w.foldIntact(ctx, traces[half:], maxBytes)
	return append(first, second...), err
}
