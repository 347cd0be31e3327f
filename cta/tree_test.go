package cta_test

import (
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/cta"
)

func TestBrokenTraces(t *testing.T) {
	for name, c := range map[string]struct {
		spans               []span
		shape               string
		requests, fragments int
	}{
		"duplicate":                    {[]span{{id: 1}, {id: 2, parent: 1}, {id: 2}}, "1 .2", 1, 0},
		"several roots":                {[]span{{id: 1, start: 9}, {id: 2, start: 5}, {id: 3, parent: 9, root: true}}, "2 1 3!", 3, 0},
		"missing parent":               {[]span{{id: 1}, {id: 2, parent: 9}, {id: 3, parent: 2}}, "1 2! .3", 1, 1},
		"found by its transaction":     {[]span{{id: 1}, {id: 2, parent: 9, transaction: 1}}, "1 .2!", 1, 0},
		"root never came":              {[]span{{id: 2, parent: 1}, {id: 3, parent: 9, transaction: 1}, {id: 4, parent: 3, root: true}}, "2! 3! .4", 1, 1},
		"its own parent":               {[]span{{id: 1, parent: 1}}, "1", 1, 0},
		"cycle within a request":       {[]span{{id: 1}, {id: 2, parent: 3, transaction: 1}, {id: 3, parent: 2}}, "1 .2! ..3", 1, 0},
		"cycle through a root":         {[]span{{id: 1, parent: 2}, {id: 2, parent: 1, root: true}}, "2! .1", 1, 0},
		"cycle above its transaction":  {[]span{{id: 1, parent: 3, root: true}, {id: 2, parent: 3, transaction: 1}, {id: 3, parent: 2}}, "1! .2! ..3", 1, 0},
		"child_ids name an ancestor":   {[]span{{id: 1}, {id: 2, parent: 1}, {id: 3, parent: 2, children: []int{1, 2, 3, 9}}}, "1 .2 ..3", 1, 0},
		"child_ids of another request": {[]span{{id: 1}, {id: 2, parent: 1, transaction: 1}, {id: 3}, {id: 4, parent: 3, transaction: 3, children: []int{2}}}, "1 .2 3 .4", 2, 0},
		"innermost adopter":            {[]span{{id: 1}, {id: 2, parent: 1}, {id: 3, parent: 1, end: 9, children: []int{2}}, {id: 4, parent: 3, end: 5, children: []int{2}}}, "1 .3 ..4 ...2", 1, 0},
	} {
		trace := build(t, c.spans...)
		assert.Equal(t, c.shape, shape(trace), name)
		assert.Equal(t, c.requests, trace.SubTraceCount(), name)
		assert.Len(t, slices.Collect(trace.SubTraces()), c.requests+c.fragments, name)
	}
}

func TestTracesAreToldApartByAllBits(t *testing.T) {
	assert.Empty(t, cta.Build(ptrace.NewTraces()))
	spans := tracesOf(t, span{id: 1}, span{id: 1})
	spans.ResourceSpans().At(0).ScopeSpans().At(0).Spans().At(1).SetTraceID(pcommon.TraceID{0: 1})
	traces := cta.Build(spans)
	require.Len(t, traces, 2)
	assert.Equal(t, pcommon.TraceID{0: 1}, traces[1].ID())
}

func TestOverlappingCallees(t *testing.T) {
	trace := build(t,
		span{id: 1, end: 100},
		span{id: 2, parent: 1, start: 10, end: 50},
		span{id: 3, parent: 1, start: 20, end: 30},
		span{id: 4, parent: 1, start: 40, end: 70, kind: ptrace.SpanKindProducer},
		span{id: 5, parent: 4, start: 60, end: 300, root: true},
		span{id: 6, parent: 1, start: 90, end: 120},
	)
	assert.Equal(t, ms(10+20), trace.Root().Root().OwnTime())
	var path []string
	for s := range trace.CriticalPath() {
		path = append(path, fmt.Sprint(number(s.Callable), "@", s.Start.UnixMilli()-epoch, "+", s.Duration))
	}
	assert.Equal(t, []string{"1@0+10ms", "2@10+30ms", "4@40+30ms", "1@70+20ms", "6@90+10ms"}, path)
}

func mark(answered, remoteStart, remoteEnd int64) map[string]any {
	sinceEpoch := func(nanoseconds int64) int64 { return max(nanoseconds, nanoseconds+epoch*1e6) }
	return map[string]any{
		"apptelemetry.sync.time": sinceEpoch(answered), "apptelemetry.sync.remote_start": sinceEpoch(remoteStart),
		"apptelemetry.sync.remote_end": sinceEpoch(remoteEnd),
	}
}

func TestShiftsAddUpAlongTheCalls(t *testing.T) {
	trace := build(t,
		span{id: 1, host: "a", start: 100, end: 200, attributes: mark(200e6, 1110e6, 1190e6)},
		span{id: 2, host: "b", parent: 1, root: true, start: 1110, end: 1190},
		span{id: 3, host: "b", parent: 2, start: 1120, end: 1140, attributes: mark(1140e6, 25e6, 35e6)},
		span{id: 4, host: "c", parent: 3, root: true, start: 25, end: 35},
		span{id: 5, host: "d", parent: 2, root: true, start: 150, end: 160},
	)
	for id, want := range map[int]int64{2: 110, 3: 120, 4: 125, 5: 150} {
		assert.Equal(t, want, trace.Callable(spanID(id)).EntryTime().UnixMilli()-epoch, id)
	}
}

func TestIsSync(t *testing.T) {
	for name, c := range map[string]struct {
		caller, target span
		sync           bool
	}{
		"client":            {span{kind: ptrace.SpanKindClient}, span{end: 9}, true},
		"agent says no":     {span{kind: ptrace.SpanKindClient, attributes: map[string]any{"elastic.sync": false}}, span{}, false},
		"producer":          {span{kind: ptrace.SpanKindProducer, end: 9}, span{}, false},
		"consumer":          {span{end: 9}, span{kind: ptrace.SpanKindConsumer}, false},
		"outlived":          {span{end: 5}, span{end: 9}, false},
		"within its caller": {span{end: 9}, span{end: 5}, true},
	} {
		c.caller.id, c.target.id, c.target.parent, c.target.root = 1, 2, 1, true
		assert.Equal(t, c.sync, build(t, c.caller, c.target).Callable(spanID(2)).SubTrace().Invocation().IsSync(), name)
	}
}

func TestNames(t *testing.T) {
	for signature, want := range map[string][2]string{
		"org.my.Class.myMethod(org.my.Parameter, int)": {"org.my.Class.myMethod", "myMethod"},
		"Cart#total":      {"Cart#total", "total"},
		"Cart.<init>()":   {"Cart.<init>", "<init>"},
		"Shop.Cart..ctor": {"Shop.Cart..ctor", ".ctor"},
		"GET /a.html":     {"GET /a.html", "GET /a.html"},
		"SELECT count(*)": {"SELECT count(*)", "SELECT count(*)"},
		"":                {"", ""},
	} {
		c := build(t, span{id: 1, name: signature}).Root().Root()
		assert.Equal(t, []string{signature, want[0], want[1]}, []string{c.Signature(), c.FullName(), c.SimpleName()})
		assert.Equal(t, want[1] == "<init>" || want[1] == ".ctor", c.IsConstructor(), signature)
	}
	c := build(t, span{id: 1, name: "work", attributes: map[string]any{"code.function.name": "example.com/shop.(*Cart).Total", "code.modifiers": 9}}).Root().Root()
	assert.Equal(t, "Total", c.SimpleName())
	assert.Equal(t, 9, c.Modifiers())
}

func TestRepeatedStatementsAreCountedForEachRequest(t *testing.T) {
	spans := []span{{id: 1}, {id: 2, parent: 1, root: true}}
	query := func(request int, statement string) {
		spans = append(spans, span{id: len(spans) + 1, parent: request, end: 2, attributes: map[string]any{"db.query.text": statement}})
	}
	for i := range 5 {
		query(1, fmt.Sprintf("SELECT a1, $1\n  FROM t WHERE x = %d.5 AND y = 'it''s %d' ", i, i))
		query(1+i%2, "SELECT b")
		query(1, fmt.Sprintf("SELECT * FROM t%d WHERE open = '", i))
	}
	spans = append(spans, span{id: 99, parent: 2, name: "Calls to mysql", end: 90, attributes: map[string]any{
		"db.query.text": "SELECT c", "elastic.composite.count": 30, "elastic.composite.sum": 45.0, "elastic.composite.compression_strategy": "same_kind",
	}})
	var found []string
	for _, f := range build(t, spans...).Findings() {
		found = append(found, fmt.Sprint(f.Kind, " ", f.Calls, " ", f.Duration, " ", f.Subject))
	}
	assert.Equal(t, []string{
		"repeated_statement 30 45ms Calls to mysql",
		"repeated_statement 5 10ms SELECT a1, $1 FROM t WHERE x = ? AND y = ?",
	}, found)
}

func TestExtremeTimesDoNotWrapAround(t *testing.T) {
	trace := build(t,
		span{id: 1, end: 10, attributes: mark(1, math.MaxInt64, math.MaxInt64)},
		span{id: 2, parent: 1, root: true, end: 1e13, attributes: mark(1, math.MaxInt64, math.MaxInt64)},
		span{id: 3, parent: 2, root: true, start: 9, end: 3},
	)
	assert.EqualValues(t, math.MinInt64, trace.Callable(spanID(3)).SubTrace().ClockShift())
	assert.EqualValues(t, int64(math.MaxInt64-epoch*1e6), trace.Duration())
	assert.Zero(t, trace.Callable(spanID(3)).Duration())
}

func TestDepthNeedsNoStack(t *testing.T) {
	const size = 50_000
	spans := tracesOf(t, deep(size)...)
	defer debug.SetMaxStack(debug.SetMaxStack(256 << 10))
	trace := cta.Build(spans)[0]
	assert.Equal(t, size-1, trace.MaxDepth())
	assert.Len(t, slices.Collect(trace.CriticalPath()), 2*size-1)
	assert.NotEmpty(t, trace.Findings())
}
