package traceview

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/testutil/sketch"
)

func treeOf(s sketch.Trace) *callTree { return newCallTree(cta.Build(s.Traces)[0], s.Traces) }

func TestModuleWithOnlyPlainEventsHasItsPackagesLane(t *testing.T) {
	s := sketch.New()
	request := sketch.Span(s.Scope("library", "apptelemetry"), 1, 0, "GET /books", 0, 100)
	for _, attributes := range []map[string]any{
		{attrs.Module: "Cache"},
		{attrs.Module: "Audit", attrs.ModuleColor: "#20bc66", attrs.ModuleFollowers: []any{"Cache"}},
		{attrs.Module: "Audit"},
	} {
		event := request.Events().AppendEmpty()
		event.SetTimestamp(sketch.Time(10))
		require.NoError(t, event.Attributes().FromRaw(attributes))
	}
	groups, _ := treeOf(s).overview()
	lanes := groups[0].Lanes
	require.Len(t, lanes, 3)
	assert.Equal(t, []string{"Audit", "#20bc66", "Cache"}, []string{lanes[1].Module, lanes[1].Color, lanes[2].Module})
}

func TestLanesShowOwnTime(t *testing.T) {
	groups, leftOut := treeOf(sketch.Library(t)).overview()
	require.Len(t, groups, 2)
	assert.Zero(t, leftOut)
	web := groups[0].Lanes[1]
	assert.Equal(t, 20*time.Millisecond, web.Own)
	assert.Contains(t, fallbackColors, web.Color)
	require.Len(t, web.Busy, 2)
	assert.Equal(t, []extent{{20, 70}, {20, 10}, {80, 10}}, []extent{web.Open[0].extent, web.Busy[0].extent, web.Busy[1].extent})
}

func TestFollowersInACircleKeepEveryLane(t *testing.T) {
	a, b, c := &lane{Module: "a", followers: []string{"b"}}, &lane{Module: "b", followers: []string{"c", "b"}}, &lane{Module: "c", followers: []string{"a"}}
	assert.Equal(t, []*lane{a, b, c}, inFollowerOrder([]*lane{a, c, b}))
}

func TestWaterfallAccountsForEverySpan(t *testing.T) {
	const spans = 100_000
	for _, deep := range []bool{false, true} {
		tree := treeOf(sketch.Large(spans, deep))
		for _, selected := range []int{0, 70_000, spans - 1} {
			rows, leftOut := tree.waterfall(selected)
			shown, inGaps := map[*treeSpan]bool{}, 0
			for _, row := range rows {
				inGaps += row.Gap
				if row.Gap == 0 {
					shown[row.treeSpan] = true
				}
			}
			assert.Len(t, shown, maxWaterfallSpans)
			assert.Equal(t, []int{spans - maxWaterfallSpans, spans - maxWaterfallSpans}, []int{leftOut, inGaps})
			assert.True(t, shown[tree.spans[0]] && shown[tree.spans[selected]])
			assert.True(t, deep || shown[tree.span(sketch.SpanID(spans/2))], "the failed span")

			frames, callers := tree.callStack(selected), 0
			for _, frame := range frames {
				callers += max(frame.Gap, 1)
			}
			assert.LessOrEqual(t, len(frames), 26)
			assert.Equal(t, tree.spans[selected].TraceDepth()+1, callers)
		}
	}
}
