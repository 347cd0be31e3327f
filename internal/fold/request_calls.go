package fold

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/model"
)

// maxListedCalls is how many calls of a request are listed one by one. Past it, those with the same key and outcome are merged.
const maxListedCalls = 1000

// A call's hit has its type in the low bits of tie, then this bit, and then its count.
const (
	failedCallBit  = 1 << 4
	callCountShift = 5
	// maxCallCount keeps sums of counts far from overflowing.
	maxCallCount = 1 << 31
)

func (e *extraction) recordCall() {
	h := hit{
		slot: e.folder.callSlot, role: asCall, occurrence: e.Number, at: e.at,
		tie:   min(e.Call.Count, maxCallCount)<<callCountShift | int64(e.Call.Type),
		value: Value{Int: e.Call.Total, Str: cut(strings.ReplaceAll(e.Call.Target(), "\x00", ""), maxCalleeLength) + "\x00" + e.Call.Statement()},
	}
	if e.Call.Failed {
		h.tie |= failedCallBit
	}
	if e.Number < 0 {
		h.role = asRoot
	}
	e.packed = appendHit(e.packed, &h, e.start)
}

// maxCalleeLength is in characters.
const maxCalleeLength = 300

// requestCalls lists the calls of the request at hand.
func (m *rowMaker) requestCalls() *model.RequestCalls {
	t, hits := m.trace, &m.cells[m.trace.folder.slots[m.trace.folder.callSlot].cell]
	calls := make([]model.RequestCall, len(hits.all))
	for i := range hits.all {
		h := &hits.all[i]
		call := model.RequestCall{Span: h.span, Count: h.tie >> callCountShift, Total: h.value.Int, Failed: h.tie&failedCallBit != 0}
		call.Type = model.CallType(h.tie & (failedCallBit - 1))
		call.Callee, call.Statement, _ = strings.Cut(h.value.Str, "\x00")
		if at, _ := t.find(h.span); h.occurrence == 0 {
			if service := t.calledService(&t.nodes[at]); service != "" {
				call.Callee, call.ToService = service, true
			}
		}
		calls[i] = call
	}
	slices.SortFunc(calls, compareCalls)
	if len(calls) > maxListedCalls {
		calls = mergeCalls(calls)
	}
	duration := m.cells[slotDuration].chosen.value.Int
	return &model.RequestCalls{Calls: calls, OwnTime: duration - hits.elapsedWithin(m.request.start, duration)}
}

// compareCalls puts the slowest of a key and outcome first.
func compareCalls(a, b model.RequestCall) int {
	return cmp.Or(strings.Compare(a.Statement, b.Statement), strings.Compare(a.Callee, b.Callee), cmp.Compare(a.Type, b.Type),
		cmp.Compare(boolean(a.ToService).Int, boolean(b.ToService).Int), cmp.Compare(boolean(a.Failed).Int, boolean(b.Failed).Int),
		cmp.Compare(b.Total/b.Count, a.Total/a.Count), bytes.Compare(a.Span[:], b.Span[:]), cmp.Compare(a.Count, b.Count))
}

func mergeCalls(sorted []model.RequestCall) []model.RequestCall {
	merged := sorted[:1]
	for _, call := range sorted[1:] {
		last := &merged[len(merged)-1]
		if last.CallKey != call.CallKey || last.Failed != call.Failed {
			merged = append(merged, call)
			continue
		}
		last.Count += call.Count
		last.Total += min(call.Total, math.MaxInt64-last.Total)
	}
	return merged
}

// elapsedWithin is elapsed for the part of each hit that lies in a span of time, and at most that long.
func (c *cell) elapsedWithin(start, duration int64) (elapsed int64) {
	covered, limit := start, start+duration
	for _, h := range c.inOrder() {
		added := h.value.Int
		if h.occurrence >= 0 {
			end := min(h.at+min(h.value.Int, math.MaxInt64-h.at), limit)
			added, covered = max(0, end-max(h.at, covered)), max(covered, end)
		}
		elapsed += min(added, duration-elapsed)
	}
	return elapsed
}
