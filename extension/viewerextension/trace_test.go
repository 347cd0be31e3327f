package viewerextension

import (
	"encoding/binary"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
)

var (
	shownTraceID   = pcommon.TraceID{0xab, 15: 1}
	shownTracePath = "/traces/" + shownTraceID.String()
)

// traceSketch builds one trace. Spans are numbered, and times are in ms.
type traceSketch struct{ ptrace.Traces }

func sketchID(n int) (id pcommon.SpanID) {
	binary.BigEndian.PutUint64(id[:], uint64(n))
	return id
}

func sketchTime(ms int) pcommon.Timestamp {
	return pcommon.NewTimestampFromTime(time.Unix(1790000000, 0).Add(time.Duration(ms) * time.Millisecond))
}

func (s traceSketch) scope(service, name string) ptrace.ScopeSpans {
	resource := s.ResourceSpans().AppendEmpty()
	resource.Resource().Attributes().PutStr("service.name", service)
	scope := resource.ScopeSpans().AppendEmpty()
	scope.Scope().SetName(name)
	return scope
}

func sketchSpan(scope ptrace.ScopeSpans, n, parent int, name string, from, to int) ptrace.Span {
	span := scope.Spans().AppendEmpty()
	span.SetTraceID(shownTraceID)
	span.SetSpanID(sketchID(n))
	span.SetParentSpanID(sketchID(parent))
	span.SetName(name)
	span.SetStartTimestamp(sketchTime(from))
	span.SetEndTimestamp(sketchTime(to))
	return span
}

func (s traceSketch) tree() *callTree { return newCallTree(cta.Build(s.Traces)[0], s.Traces) }

// librarySketch is an app.telemetry request that runs a statement five times, and calls an OTLP service that fails.
func librarySketch(t *testing.T) traceSketch {
	s := traceSketch{ptrace.NewTraces()}
	sketchSpan(s.scope("library", "apptelemetry"), 1, 0, "GET <script>books</script>", 0, 100)

	shelf := s.scope("library", "Store")
	require.NoError(t, shelf.Scope().Attributes().FromRaw(map[string]any{attrs.ModuleColor: "#20bc66"}))
	for i := range 5 {
		require.NoError(t, sketchSpan(shelf, 10+i, 1, "Query", 10+i, 11+i).Attributes().FromRaw(map[string]any{
			attrs.Module: "Store", attrs.EventID: 20, attrs.DisplayName: "Query in west", attrs.Format: "statement;shard{enum:1:east;2:west}",
			attrs.Params: []any{fmt.Sprintf("SELECT title FROM books WHERE id = %d", i), 2, "javascript:alert(1)"},
		}))
	}

	web := s.scope("library", "Web")
	require.NoError(t, web.Scope().Attributes().FromRaw(map[string]any{attrs.ModuleColor: "url(x)", attrs.ModuleFollowers: []any{"Store"}}))
	render := sketchSpan(web, 2, 1, "Render", 20, 90)
	render.Attributes().PutStr(attrs.Module, "Web")
	event := render.Events().AppendEmpty()
	event.SetName("Client")
	event.SetTimestamp(sketchTime(25))
	require.NoError(t, event.Attributes().FromRaw(map[string]any{attrs.Module: "Web", attrs.Format: "address{ip}", attrs.Params: []any{0x0a000001}}))

	cover := sketchSpan(s.scope("covers", "net/http"), 3, 2, "GET /cover", 30, 80)
	cover.SetKind(ptrace.SpanKindServer)
	cover.Status().SetCode(ptrace.StatusCodeError)
	require.NoError(t, cover.Attributes().FromRaw(map[string]any{"http.request.method": "GET", "url.full": "https://covers.example/7"}))
	event = cover.Events().AppendEmpty()
	event.SetName(attrs.ExceptionEvent)
	event.SetTimestamp(sketchTime(79))
	require.NoError(t, event.Attributes().FromRaw(map[string]any{"exception.type": "NoCover", "exception.stacktrace": "at <cover>.go:7"}))
	return s
}

func sketchLogs(errors, others int) plog.Logs {
	logs := plog.NewLogs()
	records := logs.ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords()
	for i := range others + errors {
		record := records.AppendEmpty()
		record.SetTraceID(shownTraceID)
		record.SetSpanID(sketchID(2))
		record.SetTimestamp(sketchTime(21 + i))
		record.Body().SetStr(fmt.Sprintf("line <%d>", i))
		if i >= others {
			record.SetEventName(attrs.ExceptionEvent)
			record.Attributes().PutStr("exception.type", "DiskFull")
			record.Attributes().PutStr("exception.stacktrace", "at write (disk.js:3)")
		}
	}
	return logs
}

func pagePart(t *testing.T, page, from, to string) string {
	t.Helper()
	_, rest, found := strings.Cut(page, from)
	require.True(t, found, "the page lacks %s", from)
	part, _, _ := strings.Cut(rest, to)
	return part
}

const shelfPool = `<Pool>
  <APMLogAnalyzerEntry module="Store" eventid="20" paramid="1" name="queries" type="1" tablename="request" tabletype="1" columndatatype="1" flags="48"/>
  <APMLogAnalyzerEntry module="Store" eventid="20" paramid="1" name="statement" type="3" tablename="query" tabletype="2" columndatatype="3" columnlength="400" flags="16"/>
</Pool>`

func TestTracePage(t *testing.T) {
	pool := filepath.Join(t.TempDir(), "shelf.xml")
	require.NoError(t, os.WriteFile(pool, []byte(shelfPool), 0o600))
	eachDatabase(t, func(t *testing.T, database string) {
		v := newTestViewer(t, database, pool)
		assert.Equal(t, http.StatusNotFound, v.get(shownTracePath).status)
		assert.Equal(t, http.StatusNotFound, v.get("/api/v1/traces/%3Cnone%3E").status)

		require.NoError(t, v.store.WriteLogs(t.Context(), sketchLogs(1, 201)))
		assert.Contains(t, v.page(shownTracePath), "No span of this trace is stored")

		require.NoError(t, v.store.WriteTraces(t.Context(), librarySketch(t).Traces))
		page := v.page(shownTracePath + "?span=" + sketchID(11).String())
		assert.Contains(t, page, "GET &lt;script&gt;books")
		assert.NotRegexp(t, `<script>|href="javascript|url\(x\)|ZgotmplZ|style=`, page)
		assert.Contains(t, page, "Ran 5 times in one request")
		assert.Contains(t, page, `href="?span=000000000000000b#s-000000000000000b"`)
		assert.Regexp(t, `(?s)Request</span>.*Web</span>.*fill="#20bc66".*Store</span>.*covers`, pagePart(t, page, "<h2>Overview", "</section>"))
		assert.Contains(t, page, `id="s-000000000000000b" aria-level="2" aria-selected="true"`)

		details := pagePart(t, page, `<aside id="details"`, "</aside>")
		assert.Contains(t, details, `<dt>shard</dt><dd>west <span class="muted">(2)</span>`)
		assert.Contains(t, details, "<dt>Parameter 3</dt><dd>javascript:alert(1)</dd>")
		assert.Contains(t, details, "<pre>SELECT title FROM books WHERE id = 1</pre>")
		assert.Regexp(t, `(?s)books.*Query in west`, pagePart(t, details, "Call stack", "</section>"))

		assert.Regexp(t, `(?s)NoCover.*at &lt;cover&gt;.go:7.*DiskFull.*at write \(disk.js:3\)`, pagePart(t, page, `id="errors"`, "</section>"))
		logs := pagePart(t, page, `id="logs"`, "</section>")
		assert.Contains(t, logs, "line &lt;199&gt;")
		assert.NotContains(t, logs, "line &lt;200&gt;")
		assert.Contains(t, logs, "the first 200 log records")
		assert.Contains(t, pagePart(t, page, "<code>requests</code>", "</section>"), "GET /cover")
		assert.Equal(t, 5, strings.Count(pagePart(t, page, "<code>shelf_query</code>", "</section>"), ">SELECT title"))

		details = pagePart(t, v.page(shownTracePath+"?span=2"), `<aside id="details"`, "</aside>")
		assert.Contains(t, details, "<dt>address</dt><dd>10.0.0.1 ")
		assert.Contains(t, details, "DiskFull")
		assert.Contains(t, v.page(shownTracePath+"?span=3"), `<dt>URL</dt><dd><a href="https://covers.example/7"`)
		assert.Contains(t, v.page(shownTracePath+"?span=99"), "is not in this trace")

		var tree map[string]any
		v.getJSON("/api/v1"+shownTracePath, &tree)
		assert.Subset(t, tree, map[string]any{"size": 8.0, "max_depth": 2.0, "sub_trace_count": 2.0, "spans_left_out": 0.0, "errors_cut": false})
		assert.Contains(t, v.page("/api/v1"+shownTracePath), "at write (disk.js:3)")
	})
}

func TestModuleWithOnlyPlainEventsHasItsPackagesLane(t *testing.T) {
	s := traceSketch{ptrace.NewTraces()}
	request := sketchSpan(s.scope("library", "apptelemetry"), 1, 0, "GET /books", 0, 100)
	for _, attributes := range []map[string]any{
		{attrs.Module: "Cache"},
		{attrs.Module: "Audit", attrs.ModuleColor: "#20bc66", attrs.ModuleFollowers: []any{"Cache"}},
		{attrs.Module: "Audit"},
	} {
		event := request.Events().AppendEmpty()
		event.SetTimestamp(sketchTime(10))
		require.NoError(t, event.Attributes().FromRaw(attributes))
	}
	groups, _ := s.tree().overview()
	lanes := groups[0].Lanes
	require.Len(t, lanes, 3)
	assert.Equal(t, []string{"Audit", "#20bc66", "Cache"}, []string{lanes[1].Module, lanes[1].Color, lanes[2].Module})
}

func TestLanesShowOwnTime(t *testing.T) {
	groups, leftOut := librarySketch(t).tree().overview()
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

// largeSketch has a root with all other spans below it, side by side or each in the one before. The span in the middle fails.
func largeSketch(spans int, deep bool) traceSketch {
	s := traceSketch{ptrace.NewTraces()}
	scope := s.scope("batch", "jobs")
	sketchSpan(scope, 1, 0, "job", 0, 2*spans+2)
	for n := 2; n <= spans; n++ {
		parent, end := 1, n+1
		if deep {
			parent, end = n-1, 2*spans+2-n
		}
		if span := sketchSpan(scope, n, parent, fmt.Sprint("step ", n), n, end); n == spans/2 {
			span.Status().SetCode(ptrace.StatusCodeError)
		}
	}
	return s
}

func TestWaterfallAccountsForEverySpan(t *testing.T) {
	const spans = 100_000
	for _, deep := range []bool{false, true} {
		tree := largeSketch(spans, deep).tree()
		for _, selected := range []int{0, 70_000, spans - 1} {
			rows, leftOut := tree.waterfall(selected)
			shown, inGaps := map[*treeSpan]bool{}, 0
			for _, row := range rows {
				if inGaps += row.Gap; row.Gap == 0 {
					shown[row.treeSpan] = true
				}
			}
			assert.Len(t, shown, maxWaterfallSpans)
			assert.Equal(t, []int{spans - maxWaterfallSpans, spans - maxWaterfallSpans}, []int{leftOut, inGaps})
			assert.True(t, shown[tree.spans[0]] && shown[tree.spans[selected]])
			assert.True(t, deep || shown[tree.span(sketchID(spans/2))], "the failed span")

			frames, callers := tree.callStack(selected), 0
			for _, frame := range frames {
				callers += max(frame.Gap, 1)
			}
			assert.LessOrEqual(t, len(frames), 26)
			assert.Equal(t, tree.spans[selected].TraceDepth()+1, callers)
		}
	}
}

func TestLargeTraceIsReadInPart(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		v := newTestViewer(t, database)
		require.NoError(t, v.store.WriteTraces(t.Context(), largeSketch(10_500, true).Traces))
		page := v.page(shownTracePath + "?span=" + sketchID(10_400).String())
		assert.Contains(t, page, "has 10,500 spans, and the page is made from 10,051 of them")
		assert.Contains(t, page, "9,451 spans are left out of the tree")
		assert.Regexp(t, `(?s)step 10399.*step 10400`, pagePart(t, page, "Call stack", "</section>"))
		assert.Len(t, regexp.MustCompile(`id="s-`).FindAllString(page, -1), maxWaterfallSpans)
		assert.Less(t, len(page), 1<<20)

		part, err := v.reader.Trace(t.Context(), storage.TraceQuery{ID: shownTraceID, Wanted: sketchID(7), Spans: storage.Budget{Records: 100, Bytes: 1}})
		require.NoError(t, err)
		assert.Equal(t, []int{1, 10_500}, []int{part.Spans.SpanCount(), part.StoredSpans})
		assert.Equal(t, "step 7", part.Spans.ResourceSpans().At(0).ScopeSpans().At(0).Spans().At(0).Name())
	})
}

func BenchmarkLargeTrace(b *testing.B) {
	for name, deep := range map[string]bool{"wide": false, "deep": true} {
		b.Run(name, func(b *testing.B) {
			v := newTestViewer(b, sqliteFile(b))
			require.NoError(b, v.store.WriteTraces(b.Context(), largeSketch(100_000, deep).Traces))
			var size int
			for b.Loop() {
				size = len(v.page(shownTracePath))
			}
			b.ReportMetric(float64(size), "page-bytes")
		})
	}
}
