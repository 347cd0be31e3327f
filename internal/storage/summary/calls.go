package summary

import (
	"cmp"
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

// maxCallGroups bounds the groups that one answer keeps apart. Further ones count under [storage.Other].
const maxCallGroups = 100_000

// Calls answers a [storage.CallQuery].
type Calls struct {
	query storage.CallQuery
	timeline
	filter filter
	result storage.CallList
	groups map[callerKey]*callGroup
}

type callerKey struct {
	caller string
	model.CallKey
}

type callGroup struct {
	callTotals
	trend stepped[storage.CallTotals]
}

// NewCalls is as [NewStatistics].
func NewCalls(query storage.CallQuery, counted storage.Range, step time.Duration) *Calls {
	return &Calls{
		query: query, timeline: timeline{counted, step}, filter: filter{conditions: query.Conditions, by: fixedDimensions[atService]},
		result: storage.CallList{Coverage: storage.Coverage{Counted: counted}, Step: step}, groups: map[callerKey]*callGroup{},
	}
}

// add returns the group that it added to, or nil if the query leaves such calls out.
func (c *Calls) add(step int, caller string, call model.CallKey, totals *callTotals) *callGroup {
	service := c.query.Service
	if service != "" && caller != service && (!call.ToService || call.Callee != service) || c.query.By == storage.ByStatement && call.Statement == "" {
		return nil
	}
	if c.query.By != storage.ByStatement {
		call = withoutStatement(call)
	}
	key := callerKey{caller, call}
	if c.groups[key] == nil && len(c.groups) >= maxCallGroups {
		key.CallKey = model.CallKey{Type: call.Type, Callee: storage.Other}
	}
	if c.groups[key] == nil {
		c.groups[key] = &callGroup{}
		c.result.Overflowed = c.result.Overflowed || slices.Contains([]string{caller, key.Callee, key.Statement}, storage.Other)
	}
	g := c.groups[key]
	g.merge(totals)
	if c.query.MaxSeries > 0 {
		g.trend.at(step).Add(totals.CallTotals)
	}
	return g
}

// AddRequest adds a request of that service that the query selects. Its values are not read.
func (c *Calls) AddRequest(service string, request *Request) {
	step := c.stepAt(request.Start)
	if step < 0 {
		return
	}
	c.result.Requests++
	if request.Calls == nil {
		c.result.Unsummarized++
		return
	}
	var own group
	addCalls(request, own.callTotalsOf)
	for key, totals := range own.calls {
		c.add(step, service, key, totals)
	}
}

// AddBlob adds the groups that the query selects from a blob of calls. After an error the answer is void.
func (c *Calls) AddBlob(stored Blob) error {
	b, err := openBlob(stored.Bucket, stored.Data)
	if err != nil {
		return err
	}
	complete := c.filter.begin(b)
	if !complete {
		return ErrNeedsRows
	}
	keys := decodeCallKeys(b.contents)
	return b.eachGroup(func(g *storedGroup) error {
		step, v := c.stepAt(g.start), c.filter.judge(g)
		if step >= 0 && v.unknown {
			return ErrNeedsRows
		}
		if step < 0 || !v.holds {
			return nil
		}
		c.result.Requests += g.stored
		c.result.Unsummarized += g.withoutCalls
		return g.eachCall(keys, func(key model.CallKey, totals *callTotals, bins []byte) error {
			to := c.add(step, v.by.Text(), key, totals)
			if to == nil {
				return nil
			}
			return to.durations.MergeEncoded(bins)
		})
	})
}

// Result ends the answer. The trace id of an example is its [Request]'s Trace in hex.
func (c *Calls) Result() storage.CallList {
	keys := slices.SortedFunc(maps.Keys(c.groups), func(a, b callerKey) int {
		return cmp.Or(cmp.Compare(c.groups[b].TotalMS, c.groups[a].TotalMS), strings.Compare(a.caller, b.caller), compareCallKeys(a.CallKey, b.CallKey))
	})
	result := c.result
	result.Truncated = len(keys) > c.query.MaxGroups
	for i, key := range keys[:min(len(keys), c.query.MaxGroups)] {
		g := c.groups[key]
		out := storage.CallGroup{
			Caller: key.caller, CallKey: key.CallKey, CallTotals: g.CallTotals, Requests: g.calleeRequests, Durations: &g.durations,
			Slowest: g.slowest.export(), FailedExample: g.failed.export(),
		}
		if c.query.By == storage.ByStatement {
			out.Requests = g.requests
		}
		if i < c.query.MaxSeries {
			out.Trend = make([]storage.CallTotals, len(storage.NewSeries(c.counted, c.step)))
			for _, part := range g.trend {
				out.Trend[part.step].Add(part.value)
			}
		}
		result.Groups = append(result.Groups, out)
	}
	return result
}

func (e example) export() *storage.CallExample {
	if e.span == [8]byte{} {
		return nil
	}
	return &storage.CallExample{TraceID: hex.EncodeToString(e.trace[:]), SpanID: hex.EncodeToString(e.span[:]), DurationMS: e.ms}
}
