package fold

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

const everyKindOfColumn = `
columns:
  - {name: first, value: span.span_id.string, when: &a span.name == "a"}
  - {name: last, value: span.span_id.string, when: *a, take: last}
  - {name: doubles, value: 'span.attributes["x"]', type: double, take: sum, when: *a}
  - {name: integers, value: 'span.attributes["n"]', type: integer, take: sum, when: *a}
  - {name: outer, type: duration, take: sum, nested: once, when: *a}
  - {name: block, type: duration, since: &open {from: events, when: spanevent.name == "a"}, when: *a}
  - {name: blocks, type: duration, take: sum, since: *open, when: *a}
  - {name: class, parent: blocks, categories: [50000]}
details:
  span: {when: *a, columns: [{name: n, value: 'span.attributes["n"]'}]}
  block: {columns: [{name: took, type: duration, since: *open, when: *a}]}
`

// randomTrace has several roots, missing parents, cycles, wrong transactions and many equal times.
func randomTrace(random *rand.Rand, size int) []testSpan {
	spans := make([]testSpan, size)
	name := func() string { return string(rune('a' + random.IntN(2))) }
	for i := range spans {
		s := testSpan{id: uint64(i + 1), name: name(), start: random.IntN(10), flags: local, failed: random.IntN(5) == 0}
		s.end = s.start + random.IntN(5)
		s.attrs = attributes{"x": random.NormFloat64(), "n": int64(random.Uint64())}
		switch roll := random.IntN(20); {
		case i == 0:
		case random.IntN(size) < 2:
			s.parent, s.flags = 1+random.Uint64N(s.id-1), remote
		case roll < 4:
			s.parent = 1 + random.Uint64N(uint64(size+size/2))
		default:
			s.parent = 1 + random.Uint64N(s.id-1)
		}
		s.transaction = []uint64{0, 1, 1, 1 + random.Uint64N(uint64(size))}[random.IntN(4)]
		switch random.IntN(4) {
		case 0:
			s.attrs["db.system.name"] = "mysql"
		case 1:
			s.attrs["url.full"], s.kind = "/", ptrace.SpanKindClient
		}
		if random.IntN(5) == 0 {
			s.attrs[attrs.ElasticCompositeCount], s.attrs[attrs.ElasticCompositeSum] = 2+random.IntN(5), random.IntN(4)
		}
		for range random.IntN(3) {
			s.events = append(s.events, testEvent{name: name(), at: random.IntN(10)})
		}
		spans[i] = s
	}
	return spans
}

const naiveColumns = "request_id span_count failed_spans db_calls db_time_ms http_calls http_time_ms"

// naiveRequests works out naiveColumns straight from the manual. The span with the id n is spans[n-1].
func naiveRequests(spans []testSpan) []string {
	exists := func(id uint64) bool { return id >= 1 && id <= uint64(len(spans)) }
	isRoot := func(id uint64) bool { return exists(id) && (spans[id-1].parent == 0 || spans[id-1].flags == remote) }
	requestOf := func(s testSpan) uint64 {
		for id, steps := s.id, 0; exists(id) && steps <= len(spans); id, steps = spans[id-1].parent, steps+1 {
			if isRoot(id) {
				return id
			}
		}
		return s.transaction
	}
	var lines []string
	for _, root := range spans {
		if !isRoot(root.id) {
			continue
		}
		var count, failed int
		calls, times := map[string]int{}, map[string]int{}
		for _, s := range spans {
			if requestOf(s) != root.id {
				continue
			}
			n, took := 1, s.end-s.start
			if compressed, ok := s.attrs[attrs.ElasticCompositeCount].(int); ok {
				n, took = compressed, s.attrs[attrs.ElasticCompositeSum].(int)
			}
			count++
			if s.failed {
				failed += n
			}
			for key := range s.attrs {
				calls[key] += n
				times[key] += took
			}
		}
		callsAndTime := func(key string) string {
			if calls[key] == 0 {
				return "0|NULL"
			}
			return fmt.Sprintf("%d|%d", calls[key], times[key])
		}
		lines = append(lines, fmt.Sprintf("%x|%d|%d|%s|%s", root.id, count, failed, callsAndTime("db.system.name"), callsAndTime("url.full")))
	}
	return lines
}

// deliver gives the facts to a new trace shuffled, in random batches and some of them twice.
func deliver(t *testing.T, random *rand.Rand, folder *Folder, facts []Facts) (rows database, restarts int) {
	sent := slices.Clone(facts)
	for range random.IntN(len(facts)) {
		sent = append(sent, facts[random.IntN(len(facts))])
	}
	random.Shuffle(len(sent), func(i, j int) { sent[i], sent[j] = sent[j], sent[i] })
	trace, rows, batch := folder.NewTrace(testTrace), database{}, 1+random.IntN(1+len(facts)/4)
	for i, f := range sent {
		trace.Add(f)
		if random.IntN(10) == 0 {
			trace.BaseRows(f.id, nil)
		}
		if random.IntN(batch) == 0 || i == len(sent)-1 {
			changes := trace.Changes()
			if changes.Restart {
				restarts++
			}
			rows.apply(t, changes)
		}
	}
	return rows, restarts
}

func TestRowsDependOnTheSetOfSpansAlone(t *testing.T) {
	withoutDetails := newFolder(t, everyKindOfColumn, BaseRowsOnly())
	folder, restarts := newFolder(t, everyKindOfColumn), 0
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		size := 1 + random.IntN(16)
		if seed%25 == 0 {
			size = 2 * maxRegatheredMembers
		}
		spans := randomTrace(random, size)
		var facts, leanFacts []Facts
		whole, want := folder.NewTrace(testTrace), database{}
		for _, span := range spans {
			facts, leanFacts = append(facts, span.facts(t, folder)), append(leanFacts, span.facts(t, withoutDetails))
			whole.Add(facts[len(facts)-1])
		}
		want.apply(t, whole.Changes())
		require.Equal(t, naiveRequests(spans), want.query("requests", naiveColumns), "seed %d", seed)

		for range 3 {
			got, restarted := deliver(t, random, folder, facts)
			require.Equal(t, want, got, "seed %d", seed)
			restarts += restarted

			lean, _ := deliver(t, random, withoutDetails, leanFacts)
			require.Equal(t, want["requests"], lean["requests"], "seed %d", seed)
			require.Equal(t, want["p_request"], lean["p_request"], "seed %d", seed)
		}
	}
	assert.Positive(t, restarts, "the traces are too tame")
}

func TestNestingIsNotSeenThroughASpanOutsideTheRequest(t *testing.T) {
	root, between := testSpan{id: 1}, testSpan{id: 3, parent: 2}
	outer := testSpan{id: 2, parent: 9, transaction: 1, name: "a", end: 10}
	inner := testSpan{id: 4, parent: 3, transaction: 1, name: "a", end: 3}
	const keys = `when: span.name == "a", unit: ms, take: sum, nested: once`
	assert.Equal(t, "13", columnOf(t, keys, []testSpan{root, outer, inner, between}))
	assert.Equal(t, "13", columnOf(t, keys, []testSpan{between, inner, outer, root}))
}

func TestAFolderServesSeveralGoroutines(t *testing.T) {
	folder := newFolder(t, everyKindOfColumn)
	var group sync.WaitGroup
	for seed := range uint64(4) {
		group.Go(func() {
			spans := randomTrace(rand.New(rand.NewPCG(seed, 1)), 40)
			assert.Equal(t, naiveRequests(spans), foldSpans(t, folder, spans...).query("requests", naiveColumns), "seed %d", seed)
		})
	}
	group.Wait()
}
