package fold

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"go.opentelemetry.io/collector/pdata/pcommon"
)

var settledSpan, waitingSpan = testSpan{id: 1}, testSpan{id: 2, parent: 1}

func traceOf(t *testing.T, folder *Folder, id byte, span testSpan) *Trace {
	trace := folder.NewTrace(pcommon.TraceID{id})
	trace.Add(span.facts(t, folder))
	return trace
}

func cachedIDs(cache *Cache) (ids []int) {
	for id := range 256 {
		if cache.Get(pcommon.TraceID{byte(id)}) != nil {
			ids = append(ids, id)
		}
	}
	return ids
}

func TestCacheCountsATraceOnce(t *testing.T) {
	folder, cache := newFolder(t, ""), NewCache(1<<20, time.Hour)
	trace := traceOf(t, folder, 1, waitingSpan)
	cache.Put(trace, epoch)
	before := cache.Bytes()
	cache.Put(trace, epoch)
	assert.Equal(t, before, cache.Bytes())

	trace.Add(testSpan{id: 1, name: string(make([]byte, 5000))}.facts(t, folder))
	cache.Put(trace, epoch)
	assert.InDelta(t, before+5000, cache.Bytes(), 500)
	assert.Same(t, trace, cache.Get(pcommon.TraceID{1}))

	cache.Drop(pcommon.TraceID{1})
	assert.Zero(t, cache.Bytes())
	assert.Empty(t, cachedIDs(cache))
}

func TestCacheLetsTheLeastRecentGo(t *testing.T) {
	folder, probe := newFolder(t, ""), NewCache(0, time.Hour)
	probe.Put(traceOf(t, folder, 0, settledSpan), epoch)
	cache := NewCache(3*probe.Bytes(), time.Hour)
	for _, id := range []byte{1, 2, 3, 1, 4} {
		cache.Put(traceOf(t, folder, id, settledSpan), epoch)
	}
	assert.Equal(t, Evictions{Settled: 1}, cache.Trim(epoch))
	assert.Equal(t, []int{1, 3, 4}, cachedIDs(cache))
}

func TestAFloodOfOneKindLeavesTheOther(t *testing.T) {
	const budget = 10_000
	folder := newFolder(t, "")
	for _, kinds := range [][2]testSpan{{settledSpan, waitingSpan}, {waitingSpan, settledSpan}} {
		cache := NewCache(budget, time.Hour)
		cache.Put(traceOf(t, folder, 0, kinds[0]), epoch)
		for id := range byte(200) {
			cache.Put(traceOf(t, folder, id+1, kinds[1]), epoch)
		}
		evictions := cache.Trim(epoch)
		assert.LessOrEqual(t, cache.Bytes(), budget)
		assert.Contains(t, cachedIDs(cache), 0)
		assert.Len(t, cachedIDs(cache), 201-evictions.Waiting-evictions.Settled)
	}
}

func TestATraceOverTheBudgetGoes(t *testing.T) {
	for _, budget := range []int{-2, 0, 1} {
		cache := NewCache(budget, time.Hour)
		cache.Put(traceOf(t, newFolder(t, ""), 1, waitingSpan), epoch)
		assert.Equal(t, Evictions{Waiting: 1}, cache.Trim(epoch))
		assert.Zero(t, cache.Bytes())
	}
}

func TestAgeCountsFromTheLastPut(t *testing.T) {
	folder, cache := newFolder(t, ""), NewCache(1<<20, time.Minute)
	renewed := traceOf(t, folder, 1, waitingSpan)
	cache.Put(renewed, epoch)
	cache.Put(traceOf(t, folder, 2, waitingSpan), epoch)
	cache.Put(traceOf(t, folder, 3, settledSpan), epoch)
	cache.Put(renewed, epoch.Add(time.Second))

	assert.Zero(t, cache.Trim(epoch.Add(59*time.Second)))
	assert.Equal(t, []int{1, 2, 3}, cachedIDs(cache))
	assert.Equal(t, Evictions{Expired: 1}, cache.Trim(epoch.Add(time.Minute)))
	assert.Equal(t, []int{1}, cachedIDs(cache))
}
