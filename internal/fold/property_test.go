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
  - {name: least, value: 'span.attributes["n"]', type: integer, take: min, when: *a}
  - {name: longest, value: span.span_id.string, take: longest, from: calls}
  - {name: callees, value: call.callee, take: list, from: calls}
  - {name: to_b, when: call.callee == "b", take: count, from: calls}
  - {name: all_ok, value: not call.failed, take: all, from: calls}
  - {name: waited, take: elapsed, from: calls}
  - {name: messages, value: error.message, take: distinct, from: errors}
  - {name: last_error, value: error.message, take: last, from: errors}
  - {name: root_name, value: span.name, take: list, from: root}
  - {name: share, formula: waited / duration}
details:
  call: {from: calls, columns: [{name: callee, value: call.callee}]}
  error: {from: errors, columns: [{name: message, value: error.message}]}
  span: {when: *a, columns: [{name: n, value: 'span.attributes["n"]'}]}
  block: {columns: [{name: took, type: duration, since: *open, when: *a}]}
`

// randomTrace has several roots, roots that turn out to be none, nested calls, missing parents, cycles, wrong transactions and many equal times.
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
		s.resource = attributes{"service.name": []string{"a", "a", "b"}[random.IntN(3)]}
		s.transaction = []uint64{0, 1, 1, 1 + random.Uint64N(uint64(size))}[random.IntN(4)]
		switch random.IntN(4) {
		case 0:
			s.attrs["db.system.name"] = "mysql"
		case 1:
			s.attrs["url.full"], s.kind = "/", ptrace.SpanKindClient
		case 2:
			s.kind = []ptrace.SpanKind{ptrace.SpanKindInternal, ptrace.SpanKindServer}[random.IntN(2)]
		}
		if random.IntN(4) == 0 {
			s.events = append(s.events, testEvent{"exception", random.IntN(10), attributes{"exception.message": name()}})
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

const naiveColumns = "request_id span_count failed_spans db_calls db_time_ms http_calls http_time_ms error_count"

// naiveRequests works out naiveColumns straight from the manual. The span with the id n is spans[n-1].
func naiveRequests(spans []testSpan, logs []testError) []string {
	exists := func(id uint64) bool { return id >= 1 && id <= uint64(len(spans)) }
	isRoot := func(id uint64) bool {
		if !exists(id) {
			return false
		}
		s := spans[id-1]
		if s.parent == 0 || s.parent == id || s.flags == remote {
			return true
		}
		nested := exists(s.parent) && spans[s.parent-1].kind != ptrace.SpanKindClient &&
			spans[s.parent-1].resource["service.name"] == s.resource["service.name"]
		return s.kind == ptrace.SpanKindServer && !nested
	}
	isAbove := func(upper, lower testSpan) bool {
		for steps := 0; steps <= len(spans) && !isRoot(lower.id) && exists(lower.parent); steps++ {
			if lower = spans[lower.parent-1]; lower.id == upper.id {
				return true
			}
		}
		return false
	}
	isCall := func(s testSpan, key string) bool {
		return s.attrs[key] != nil && !slices.ContainsFunc(spans, func(other testSpan) bool {
			return other.attrs[key] != nil && isAbove(s, other) || key == "url.full" && other.attrs["db.system.name"] != nil && isAbove(other, s)
		})
	}
	thrown := func(s testSpan) any {
		if len(s.events) == 0 {
			return nil
		}
		return s.events[0].attrs["exception.message"]
	}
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
		type report struct {
			channel string
			message any
		}
		reports := map[report]int{}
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
				if isCall(s, key) {
					calls[key] += n
					times[key] += took
				}
			}
			passedOn := slices.ContainsFunc(spans, func(lower testSpan) bool {
				return lower.id != s.id && thrown(lower) == thrown(s) && requestOf(lower) == root.id && isAbove(s, lower)
			})
			if thrown(s) != nil && !passedOn {
				reports[report{"event", thrown(s)}]++
			}
		}
		for _, log := range logs {
			request := log.transaction
			if exists(log.span) && isRoot(requestOf(spans[log.span-1])) {
				request = requestOf(spans[log.span-1])
			}
			if request == root.id {
				reports[report{log.channel(), log.message}]++
			}
		}
		errors := 0
		for _, message := range []string{"a", "b"} {
			errors += max(reports[report{"event", message}], reports[report{"log", message}], reports[report{"elastic", message}],
				reports[report{"elastic on a span", message}])
		}
		callsAndTime := func(key string) string {
			if calls[key] == 0 {
				return "0|NULL"
			}
			return fmt.Sprintf("%d|%d", calls[key], times[key])
		}
		lines = append(lines, fmt.Sprintf("%x|%d|%d|%s|%s|%d", root.id, count, failed, callsAndTime("db.system.name"), callsAndTime("url.full"), errors))
	}
	return lines
}

// randomErrors are log records, some of which name a span that never comes.
func randomErrors(random *rand.Rand, spans int) []testError {
	logs := make([]testError, random.IntN(2+spans/2))
	for i := range logs {
		logs[i] = testError{span: 1 + random.Uint64N(uint64(spans+2)), transaction: random.Uint64N(2), at: i, message: string(rune('a' + random.IntN(2)))}
		if random.IntN(2) == 0 {
			logs[i].elasticID = fmt.Sprint(i)
		}
	}
	return logs
}

// additions returns a function for each span and error that adds it to a trace.
func additions(t *testing.T, folder *Folder, spans []testSpan, logs []testError) (all []func(*Trace)) {
	for _, span := range spans {
		facts := span.facts(t, folder)
		all = append(all, func(to *Trace) { to.Add(facts) })
	}
	for _, log := range logs {
		facts := log.facts(t, folder)
		all = append(all, func(to *Trace) { to.AddError(facts) })
	}
	return all
}

// deliver gives the facts to a new trace shuffled, in random batches and some of them twice.
func deliver(t *testing.T, random *rand.Rand, folder *Folder, facts []func(*Trace)) (rows database, restarts int) {
	sent := slices.Clone(facts)
	for range random.IntN(len(facts)) {
		sent = append(sent, facts[random.IntN(len(facts))])
	}
	random.Shuffle(len(sent), func(i, j int) { sent[i], sent[j] = sent[j], sent[i] })
	trace, rows, batch := folder.NewTrace(testTrace), database{}, 1+random.IntN(1+len(facts)/4)
	for i, add := range sent {
		add(trace)
		if random.IntN(10) == 0 {
			trace.BaseRows(spanID(1), nil)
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
	withoutDetails := newFolder(t, everyKindOfColumn, BaseRowsOnly(), WithCalls())
	// The built-in pool alone reads no callee, so there a late one takes another way.
	folders, restarts := []*Folder{newFolder(t, everyKindOfColumn, WithCalls()), newFolder(t, "", WithCalls())}, 0
	for seed := range uint64(200) {
		folder := folders[seed%3/2]
		random := rand.New(rand.NewPCG(seed, 0))
		size := 1 + random.IntN(16)
		if seed%25 == 0 {
			size = 2 * maxRegatheredMembers
		}
		spans := randomTrace(random, size)
		logs := randomErrors(random, size)
		facts, leanFacts := additions(t, folder, spans, logs), additions(t, withoutDetails, spans, logs)
		whole, want := folder.NewTrace(testTrace), database{}
		for _, add := range facts {
			add(whole)
		}
		want.apply(t, whole.Changes())
		require.Equal(t, naiveRequests(spans, logs), want.query("requests", naiveColumns), "seed %d", seed)

		for range 3 {
			got, restarted := deliver(t, random, folder, facts)
			require.Equal(t, want, got, "seed %d", seed)
			restarts += restarted

			lean, _ := deliver(t, random, withoutDetails, leanFacts)
			require.Equal(t, want["requests"], lean["requests"], "seed %d", seed)
			require.Equal(t, want["error states"], lean["error states"], "seed %d", seed)
			if folder == folders[0] {
				require.Equal(t, want["p_request"], lean["p_request"], "seed %d", seed)
			}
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
			assert.Equal(t, naiveRequests(spans, nil), foldSpans(t, folder, spans...).query("requests", naiveColumns), "seed %d", seed)
		})
	}
	group.Wait()
}
