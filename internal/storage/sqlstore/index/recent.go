package index

import (
	"sync"

	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/terms"
)

// maxRecentTerms bounds [Recent] to some 25 MB. A collector reaches it if another one refreshes its chunks.
const maxRecentTerms = 1 << 20

// TermsOf returns the terms of each span's own attributes, for [Recent.Add].
func TermsOf(spans []record.Span) [][]terms.Term {
	const usualTerms = 8
	var reader termReader
	all, bySpan := make([]terms.Term, 0, usualTerms*len(spans)), make([][]terms.Term, len(spans))
	for i := range spans {
		first := len(all)
		all = reader.appendTerms(all, []byte(spans[i].Attributes.Own))
		bySpan[i] = all[first:]
	}
	return bySpan
}

// Recent has the terms of the spans that this process has committed since their chunk's last refresh.
// That spares the refresh reading them back, which would take a fifth of the committing goroutine's time in SQLite.
// The zero value is empty, and it is safe for concurrent use.
type Recent struct {
	mu     sync.Mutex
	chunks map[int64]*recentChunk
	size   int
}

type recentChunk struct {
	*builder
	counts spanCounts
}

func (c *recentChunk) size() int {
	return len(c.counts) + c.terms.Len() + len(c.resources) + len(c.sets)
}

// Add notes a span of the trace with that key. The span must be committed, and be new to the database.
func (r *Recent) Add(trace int64, span *record.Span, own []terms.Term) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.chunks == nil || r.size > maxRecentTerms {
		r.chunks, r.size = map[int64]*recentChunk{}, 0
	}
	chunk := r.chunks[trace/sqldb.ChunkSize]
	if chunk == nil {
		chunk = &recentChunk{builder: newBuilder()}
		r.chunks[trace/sqldb.ChunkSize] = chunk
	} else {
		r.size -= chunk.size()
	}
	chunk.addTerms(own, chunk.addShared(trace, span.Resource, span.Attributes.Common))
	chunk.counts[trace%sqldb.ChunkSize]++
	r.size += chunk.size()
}

// Clear forgets everything.
func (r *Recent) Clear() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.chunks = nil
}

func (r *Recent) take(number int64) *recentChunk {
	r.mu.Lock()
	defer r.mu.Unlock()
	chunk := r.chunks[number]
	if chunk == nil {
		return &recentChunk{builder: newBuilder()}
	}
	delete(r.chunks, number)
	r.size -= chunk.size()
	return chunk
}
