package viewer

import (
	"context"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/testutil/sketch"
)

var (
	markup    = regexp.MustCompile(`(?s)<svg.*?</svg>|<[^>]*>`)
	addresses = regexp.MustCompile(`(?:href|src|action)="(/[^"]*)"`)
)

// words returns the text of some HTML, with one space between words.
func words(page string) string {
	return strings.Join(strings.Fields(html.UnescapeString(markup.ReplaceAllString(page, " "))), " ")
}

func TestPagesShowWeightedFigures(t *testing.T) {
	v := newSampledViewer(t)
	const twoMinutes = "from=2026-03-01T12:00&to=2026-03-01T12:02"
	for path, want := range map[string]string{
		"/services?":               "why? 500/min 10% 9",
		"/services/shop?":          "Requests 1,000 from 100 stored Rate 500/min Failed 10%",
		"/requests?":               "1,000 requests (100 stored) , 100 failed",
		"/calls?":                  "SELECT ? shop → sqlite 500 ms 5% 2,000 2 0.25 ms",
		"/statistics?by=a.tenant&": "usual 900 90 90% 0%",
		"/explain?select=failed&":  "100% of the failed requests have tenant = 1,000 , against 0% of the others",
	} {
		assert.Contains(t, words(v.page(path+twoMinutes)), want, path)
	}
	assert.Regexp(t, `its own code (49\.\d|50(\.\d)?) ms 99% SELECT \? 0.5 ms 0.99% 2`, words(v.page("/services/shop?"+twoMinutes)))
	assert.Contains(t, words(v.page("/compare?at=2026-03-01T12:01&"+twoMinutes)), "Rate 590/min 410/min −31%")

	finding := linkTo(t, v.page("/explain?select=failed&"+twoMinutes), "tenant =  1,000 ")
	assert.Equal(t, 10, strings.Count(v.page(finding), `class="open"`))
}

// TestEveryLinkLeadsSomewhere follows the links of each kind of page, under a base path and with names that need escaping.
func TestEveryLinkLeadsSomewhere(t *testing.T) {
	v := newSampledViewer(t)
	s := sketch.New()
	root := sketch.Span(s.Scope(`a/b "c" <d>`, "agent"), 1, 0, `=<b> href="/x"`, 0, 100)
	require.NoError(t, root.Attributes().FromRaw(map[string]any{`it's "odd"`: "null", "list": []any{"5xx", "b"}, "empty": ""}))
	require.NoError(t, v.store.WriteTraces(t.Context(), s.Traces))
	require.NoError(t, v.store.WriteLogs(t.Context(), sketch.Logs(1, 1)))
	options := v.options
	options.BasePath = "/apm"
	handler := New(options)

	// Addresses of one kind have the same path and names of parameters.
	queue, seen := []string{"/apm/", "/apm/?" + ordersRange, "/apm" + shownTracePath, "/apm/search?q=usual&" + ordersRange}, map[string]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		answer := httptest.NewRecorder()
		handler.ServeHTTP(answer, httptest.NewRequestWithContext(t.Context(), http.MethodGet, queue[0], nil))
		require.Equal(t, http.StatusOK, answer.Code, "%s: %s", queue[0], words(answer.Body.String()))
		if !strings.HasPrefix(answer.Header().Get("Content-Type"), "text/html") {
			continue
		}
		require.NotRegexp(t, `NaN|ZgotmplZ|%!|<b>|<d>`, answer.Body.String(), queue[0])
		for _, match := range addresses.FindAllStringSubmatch(answer.Body.String(), -1) {
			target, err := url.Parse(html.UnescapeString(match[1]))
			require.NoError(t, err)
			require.True(t, strings.HasPrefix(target.Path, "/apm/"), "%s on %s", target, queue[0])
			kind := regexp.MustCompile(`[0-9a-f]{32}`).ReplaceAllString(target.Path, "")
			for _, name := range []string{"select", "by", "key", "a.list", "a.empty"} {
				kind += " " + target.Query().Get(name)
			}
			if !seen[kind] && len(seen) < 70 {
				seen[kind] = true
				queue = append(queue, target.RequestURI())
			}
		}
	}
	assert.Greater(t, len(seen), 30)

	answer := httptest.NewRecorder()
	handler.ServeHTTP(answer, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/lookup?id=2", nil))
	assert.Equal(t, "/apm/traces/00000000000000000000000000000002", answer.Header().Get("Location"), "a proxy may strip the path")
}

func TestFaultyFilterIsExplainedInPlace(t *testing.T) {
	v := newOrdersViewer(t, sqliteFile(t))
	for _, path := range []string{"/requests", "/statistics", "/explain", "/calls"} {
		answer := v.get(path + "?f.db_calls=many&f.request_name=b&" + ordersRange)
		assert.Equal(t, http.StatusBadRequest, answer.status)
		assert.Contains(t, words(answer.body), `The filter on db_calls needs a number, not "many". This page leaves that filter out.`, path)
		assert.Contains(t, answer.body, `name="value" value="many"`, path)
		assert.Contains(t, words(answer.body), "request_name = b", path)
		assert.NotContains(t, answer.body, "f.db_calls", path)
	}
	for form, want := range map[string]string{
		"column=http_status&value=5xx+": "f.http_status=5xx", "column=duration_ms&value=>1,000": "f.duration_ms=%3E1,000", "column=+tenant&value=>a": "a.tenant=%3D%3Ea",
	} {
		assert.Equal(t, "/calls?"+want, v.get("/calls?operator=%3D&"+form).header.Get("Location"))
	}
}

func TestListHasTheColumnsThatTheReaderChooses(t *testing.T) {
	v := newOrdersViewer(t, sqliteFile(t))
	heads := func(query string) string {
		return words(pagePart(t, v.page("/requests?"+query+ordersRange), "<thead>", "</thead>"))
	}
	assert.True(t, strings.HasPrefix(heads(""), "failed duration_ms request_name start_time"), heads(""))
	assert.Equal(t, "duration_ms request_name user_id weight", heads("columns=weight,user_id&columns=duration_ms&"))
}

// slowCounter is a database in which statistics take for ever.
type slowCounter struct{ storage.Client }

func (slowCounter) Statistics(ctx context.Context, _ storage.StatisticsQuery) (storage.Statistics, error) {
	<-ctx.Done()
	return storage.Statistics{}, ctx.Err()
}

func TestListComesWithoutChartsThatTakeTooLong(t *testing.T) {
	options := newOrdersViewer(t, sqliteFile(t)).options
	options.Client, options.QueryTimeout = slowCounter{options.Client}, 9*time.Second
	answer := httptest.NewRecorder()
	New(options).ServeHTTP(answer, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/requests?"+ordersRange, nil))
	assert.Contains(t, answer.Body.String(), "the charts are left out")
	assert.Equal(t, 4, strings.Count(answer.Body.String(), `class="open"`))
}

func TestDefinitionOnThePageOfAnAttributeMakesItsColumn(t *testing.T) {
	attributes := map[string]any{`it's "odd": #1`: "yes", "weight": 7, "9": 1.5, "labels.ok": true, "list": []any{"first", "second"}}
	write := func(v *testViewer, n int) {
		v.writeOrders(func(spans ptrace.SpanSlice) {
			require.NoError(t, addOrder(spans, n, "a", 0).Attributes().FromRaw(attributes))
		})
	}
	database := sqliteFile(t)
	v := newTestViewer(t, database)
	write(v, 1)
	folder, trace := t.TempDir(), v.page("/traces/1")
	wanted := map[string]string{"it_s_odd_1": "yes", "attribute_weight": "7", "attribute_9": "1.5", "ok": "true", "list": "first"}
	pools := map[string]string{}
	for i, match := range regexp.MustCompile(`href="(/column[^"]*on=root[^"]*)"`).FindAllStringSubmatch(trace, -1) {
		definition := html.UnescapeString(pagePart(t, v.page(html.UnescapeString(match[1])), "<pre>", "</pre>"))
		pool := fmt.Sprint("own", i)
		pools[pagePart(t, definition, "name: ", "\n")] = pool
		require.NoError(t, os.WriteFile(filepath.Join(folder, pool+".yaml"), []byte(definition), 0o600))
	}

	restarted := newTestViewer(t, database, folder)
	assert.Contains(t, restarted.page("/requests?pool=own0"), "spanfold rebuild")
	assert.NotContains(t, restarted.page("/requests?pool=own0"), "Connect an agent")
	write(restarted, 2)
	for column, want := range wanted {
		_, answer := restarted.requestNames("/api/v1/requests?pool=" + pools[column] + "&" + ordersRange)
		require.Len(t, answer.Rows, 1, column)
		assert.Equal(t, want, fmt.Sprint(answer.Rows[0][column]), column)
	}
}

func TestProducerLeadsToItsConsumers(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	v.writeOrders(func(spans ptrace.SpanSlice) {
		add := func(n int, name string, kind ptrace.SpanKind) ptrace.Span {
			span := addOrder(spans, n, name, time.Millisecond)
			span.SetKind(kind)
			span.Attributes().PutStr("messaging.destination.name", "orders")
			return span
		}
		producer, other := add(1, "send", ptrace.SpanKindProducer), add(2, "send", ptrace.SpanKindProducer)
		child := add(3, "bill", ptrace.SpanKindConsumer)
		child.SetTraceID(producer.TraceID())
		child.SetParentSpanID(producer.SpanID())
		for name, from := range map[string]ptrace.Span{"ship": producer, "unrelated": other} {
			link := add(len(name), name, ptrace.SpanKindConsumer).Links().AppendEmpty()
			link.SetTraceID(from.TraceID())
			link.SetSpanID(from.SpanID())
		}
	})
	page := v.page(linkTo(t, v.page("/traces/1"), "Who consumed this message?"))
	assert.Regexp(t, "bill shop 2,000 ms .* ship shop 3,000 ms .* in 3 others with messaging.destination.name = orders", words(page))
	assert.NotContains(t, page, "unrelated")
}

func TestTraceCanBeSearched(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	require.NoError(t, v.store.WriteTraces(t.Context(), sketch.Large(2000, false).Traces))
	assert.Contains(t, words(v.page(shownTracePath+"?q=STEP+199")), "11 spans with “STEP 199”", "also those that the tree leaves out")
	assert.Contains(t, words(v.page(shownTracePath+"?q=nothing")), "No span has “nothing”")
}

func TestWebVitalsComeFromTheShippedDefinition(t *testing.T) {
	assert.Contains(t, newTestViewer(t, sqliteFile(t)).page("/vitals"), "largestContentfulPaint")

	v := newTestViewer(t, sqliteFile(t), "../../config/definitions/vitals.yaml")
	v.writeOrders(func(spans ptrace.SpanSlice) {
		add := func(kind, address string, attributes map[string]any) pcommon.Map {
			attributes["elastic.type"], attributes["elastic.context.page.url"] = kind, "https://shop.example"+address
			span := addOrder(spans, spans.Len()+1, kind, time.Second)
			require.NoError(t, span.Attributes().FromRaw(attributes))
			return span.Attributes()
		}
		for n := 1; n <= 5; n++ {
			add("page-load", fmt.Sprint("/products/", n, "?from=mail"), map[string]any{
				"elastic.marks": map[string]any{"agent": map[string]any{"largestContentfulPaint": 1500 * n}}, "elastic.experience.cls": 0,
			}).PutStr("user_agent.original", "Mozilla/5.0 (X11; Linux x86_64; rv:133.0) Gecko/20100101 Firefox/133.0")
		}
		add("page-exit", "/products/7", map[string]any{"labels.inp_value": 300})
		add("page-load", "/cart#top", map[string]any{"elastic.marks": map[string]any{"agent": map[string]any{}}})
		add("route-change", "/other", map[string]any{})
	})
	page := words(v.page("/vitals?" + ordersRange))
	assert.Regexp(t, `/products/ (6|5.9\d|6.0\d) s poor 300 ms needs work 0 good – – 6 /cart – – – – – 1 By browser`, page)
	assert.Regexp(t, `Firefox \S+ s poor – 0 good – – 5 \(none\) – 300 ms`, page)
}
