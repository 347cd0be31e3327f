package viewer

import (
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/testutil/sketch"
)

var shownTracePath = "/traces/" + sketch.TraceID.String()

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

		require.NoError(t, v.store.WriteLogs(t.Context(), sketch.Logs(1, 201)))
		assert.Contains(t, v.page(shownTracePath), "No span of this trace is stored")

		require.NoError(t, v.store.WriteTraces(t.Context(), sketch.Library(t).Traces))
		page := v.page(shownTracePath + "?span=" + sketch.SpanID(11).String())
		assert.Contains(t, page, "GET &lt;script&gt;books")
		assert.NotRegexp(t, `<script>|href="javascript|url\(x\)|ZgotmplZ|style=`, page)
		assert.Contains(t, page, "Ran 5 times in one request")
		assert.Contains(t, page, `href="?span=000000000000000b#s-000000000000000b"`)
		assert.Regexp(t, `(?s)Request</span>.*Web</span>.*fill="#20bc66".*Store</span>.*covers`, pagePart(t, page, "<h2>Overview", "</section>"))
		assert.Contains(t, page, `id="s-000000000000000b" aria-level="2" aria-selected="true"`)

		details := pagePart(t, page, `<aside id="details"`, "</aside>")
		assert.Contains(t, details, `<dt>shard</dt><dd>west <span class="muted">(2)</span>`)
		assert.Contains(t, details, "<dt>Parameter 3</dt><dd>javascript:alert(1)</dd>")
		assert.Contains(t, details, ">SELECT title FROM books WHERE id = 1</pre>")
		assert.Regexp(t, `(?s)books.*Query in west`, pagePart(t, details, "Parent spans", "</section>"))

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

func TestLargeTraceIsReadInPart(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		v := newTestViewer(t, database)
		require.NoError(t, v.store.WriteTraces(t.Context(), sketch.Large(10_500, true).Traces))
		page := v.page(shownTracePath + "?span=" + sketch.SpanID(10_400).String())
		assert.Contains(t, page, "has 10,500 spans, and the page is made from 10,051 of them")
		assert.Contains(t, page, "9,451 spans are left out of the tree")
		assert.Regexp(t, `(?s)step 10399.*step 10400`, pagePart(t, page, "Parent spans", "</section>"))
		assert.Len(t, regexp.MustCompile(`id="s-`).FindAllString(page, -1), 600)
		assert.Less(t, len(page), 1<<20)
	})
}

func BenchmarkLargeTrace(b *testing.B) {
	for name, deep := range map[string]bool{"wide": false, "deep": true} {
		b.Run(name, func(b *testing.B) {
			v := newTestViewer(b, sqliteFile(b))
			require.NoError(b, v.store.WriteTraces(b.Context(), sketch.Large(100_000, deep).Traces))
			var size int
			for b.Loop() {
				size = len(v.page(shownTracePath))
			}
			b.ReportMetric(float64(size), "page-bytes")
		})
	}
}

func TestTracePageSaysWhatWasDroppedAndShifted(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	s := sketch.New()
	shop := s.Scope("shop", "agent")
	require.NoError(t, sketch.Span(shop, 1, 0, "GET /cart", 0, 100).Attributes().FromRaw(map[string]any{
		"elastic.span_count.dropped": 45,
		"elastic.dropped_spans_stats": []any{map[string]any{
			"service_target_type": "postgresql", "duration": map[string]any{"count": 40, "sum": map[string]any{"us": 60_000}},
		}},
	}))
	call := sketch.Span(shop, 2, 1, "GET stock", 10, 30)
	call.SetKind(ptrace.SpanKindClient)
	call.Attributes().PutStr("http.url", "http://stock/items")
	sketch.Span(s.Scope("stock", "agent"), 3, 2, "GET /items", 5015, 5025).SetKind(ptrace.SpanKindServer)
	require.NoError(t, v.store.WriteTraces(t.Context(), s.Traces))

	page := v.page(shownTracePath)
	assert.Regexp(t, `shop did not send 45 spans of .*GET /cart</a>\. 40 dropped calls took 60 ms, .* the other dropped spans`, page)
	assert.Regexp(t, `The clock of stock differs .*GET /items</a> is shown 5,000 ms earlier`, page)
	// Of the 80 ms outside the call, 20 are the request's own.
	root := pagePart(t, page, `id="s-0000000000000001"`, "</li>")
	assert.Contains(t, root, `<span class="num own muted">20 ms</span>`)
	assert.Contains(t, root, `<rect x="0%" width="10%" y="6" height="11"/><rect x="30%" width="10%" y="6" height="11"/><rect class="path"`)
	assert.Contains(t, pagePart(t, page, "<h2>Overview", "</section>"), `title="HTTP"`)
}

func TestTracePageListsAnErrorOnce(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	s := sketch.New()
	scope := s.Scope("shop", "agent")
	for _, span := range []ptrace.Span{sketch.Span(scope, 1, 0, "GET /cart", 0, 100), sketch.Span(scope, 2, 1, "load", 10, 30)} {
		event := span.Events().AppendEmpty()
		event.SetName("exception")
		event.Attributes().PutStr("exception.message", "line <0>")
	}
	require.NoError(t, v.store.WriteTraces(t.Context(), s.Traces))
	for range 2 {
		require.NoError(t, v.store.WriteLogs(t.Context(), sketch.Logs(2, 0)))
	}
	page := v.page(shownTracePath)
	listed := pagePart(t, page, `id="errors"`, "</section>")
	assert.Equal(t, 2, strings.Count(listed, "<article"))
	assert.Equal(t, 1, strings.Count(listed, "DiskFull</span> line &lt;0&gt;</h3>"), "the event, with the log record's type")
	assert.Equal(t, 2, strings.Count(listed, "at write (disk.js:3)"))
	assert.NotRegexp(t, "did not send|The clock of", page)
}
