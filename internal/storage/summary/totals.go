package summary

import (
	"math"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/histogram"
)

// counts count requests.
type counts struct {
	stored, failed           int64
	weighted, weightedFailed float64
	// withoutCalls counts those whose calls are not known yet.
	withoutCalls int64
}

func countsOf(stored int64, weighted float64, failed bool) counts {
	if failed {
		return counts{stored: stored, failed: stored, weighted: weighted, weightedFailed: weighted}
	}
	return counts{stored: stored, weighted: weighted}
}

func (c *counts) add(other counts) {
	c.stored += other.stored
	c.failed += other.failed
	c.weighted += other.weighted
	c.weightedFailed += other.weightedFailed
	c.withoutCalls += other.withoutCalls
}

// moments sum up the values of one measure. Sum, min and max mean nothing while count is 0.
type moments struct {
	count         int64
	sum, min, max float64
}

func (m *moments) add(other moments) {
	switch {
	case other.count == 0:
	case m.count == 0:
		*m = other
	default:
		m.count += other.count
		m.sum += other.sum
		// Statistics from before an upgrade may lack a bound, which is then NaN.
		if other.min < m.min || math.IsNaN(m.min) {
			m.min = other.min
		}
		if other.max > m.max || math.IsNaN(m.max) {
			m.max = other.max
		}
	}
}

// measured is a measure's moments, and its distribution if that is kept.
type measured struct {
	moments
	distribution histogram.Histogram
}

func (m *measured) addValue(value storage.Value, weight float64, withDistribution bool) {
	x := value.Number()
	if math.IsNaN(x) {
		return
	}
	m.add(moments{count: 1, sum: x, min: x, max: x})
	if withDistribution {
		m.distribution.Add(x, weight)
	}
}

func (m *measured) merge(other *measured) {
	m.add(other.moments)
	m.distribution.Merge(&other.distribution)
}

// example is one call. It is none while span is zero.
type example struct {
	trace [16]byte
	span  [8]byte
	ms    float64
}

func (e *example) keepLonger(other example) {
	if other.span != [8]byte{} && (e.span == [8]byte{} || other.ms > e.ms) {
		*e = other
	}
}

// callTotals sum up the calls of one key.
type callTotals struct {
	storage.CallTotals
	// requests is the weight of the requests that made such a call. calleeRequests credits a request to
	// only one of its keys with the same callee, so that its sum over a callee counts each request once.
	requests, calleeRequests float64
	slowest, failed          example
	durations                histogram.Histogram
}

func (c *callTotals) merge(other *callTotals) {
	c.Add(other.CallTotals)
	c.requests += other.requests
	c.calleeRequests += other.calleeRequests
	c.slowest.keepLonger(other.slowest)
	c.failed.keepLonger(other.failed)
	c.durations.Merge(&other.durations)
}

// addCalls adds a request's calls to the totals of their keys.
func addCalls(request *Request, totalsOf func(model.CallKey) *callTotals) {
	const nanosecondsInMS = 1e6
	calls, weight := request.Calls.Calls, request.Weight
	var totals *callTotals
	callees := make(map[model.CallKey]bool)
	for i, call := range calls {
		if i == 0 || call.CallKey != calls[i-1].CallKey {
			totals = totalsOf(call.CallKey)
			totals.requests += weight
			if callee := withoutStatement(call.CallKey); !callees[callee] {
				callees[callee] = true
				totals.calleeRequests += weight
			}
		}
		ms, count := float64(call.Total)/nanosecondsInMS, float64(call.Count)
		added := storage.CallTotals{Stored: call.Count, StoredMS: ms, Count: count * weight, TotalMS: ms * weight}
		one := example{trace: request.Trace, span: call.Span, ms: ms / count}
		if call.Failed {
			added.StoredFailed, added.Failed = added.Stored, added.Count
			totals.failed.keepLonger(one)
		}
		totals.Add(added)
		totals.slowest.keepLonger(one)
		totals.durations.Add(one.ms, added.Count)
	}
}

func withoutStatement(key model.CallKey) model.CallKey {
	key.Statement = ""
	return key
}
