package viewer

import (
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model/ids"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/testutil/sketch"
	"github.com/spanfold/spanfold/internal/viewer/params"
)

var ordersStart = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

const ordersRange = "from=2026-03-01&to=2026-03-02"

// addOrder adds a request that starts n seconds after ordersStart.
func addOrder(spans ptrace.SpanSlice, n int, name string, duration time.Duration) ptrace.Span {
	span := spans.AppendEmpty()
	var id pcommon.TraceID
	binary.BigEndian.PutUint64(id[8:], uint64(n))
	span.SetTraceID(id)
	span.SetSpanID(pcommon.SpanID(id[8:]))
	span.SetName(name)
	start := ordersStart.Add(time.Duration(n) * time.Second)
	span.SetStartTimestamp(pcommon.NewTimestampFromTime(start))
	span.SetEndTimestamp(pcommon.NewTimestampFromTime(start.Add(duration)))
	return span
}

func (v *testViewer) writeOrders(fill func(ptrace.SpanSlice)) {
	traces := ptrace.NewTraces()
	resource := traces.ResourceSpans().AppendEmpty()
	resource.Resource().Attributes().PutStr("service.name", "shop")
	fill(resource.ScopeSpans().AppendEmpty().Spans())
	require.NoError(v.tb, v.store.WriteTraces(v.tb.Context(), traces))
}

func newOrdersViewer(t *testing.T, database string) *testViewer {
	v := newTestViewer(t, database, "testdata/orders.yaml")
	v.writeOrders(func(spans ptrace.SpanSlice) {
		require.NoError(t, addOrder(spans, 1, "a", 5*time.Millisecond).Attributes().FromRaw(
			map[string]any{"state": 1, "client": 0xC0A80001, "page": "https://shop.example/a", "note": "=1+1"}))
		failed := addOrder(spans, 2, "b", 1500*time.Millisecond)
		failed.Status().SetCode(ptrace.StatusCodeError)
		require.NoError(t, failed.Attributes().FromRaw(
			map[string]any{"state": 2, "client": -1062731775, "page": "javascript:void(0)", "note": "<b>It's 100%</b>"}))
		addOrder(spans, 3, "c", 250*time.Millisecond).Attributes().PutStr("note", "null")
		addOrder(spans, 4, "d", time.Millisecond)
	})
	return v
}

// pageText is the characters of a value that the list of requests shows.
const pageText = 500

// requestsJSON is api.RequestList as a client decodes it.
type requestsJSON struct {
	Rows     []map[string]any
	Complete bool
	Next     string
}

// requestNames joins the names of the rows that the API returns.
func (v *testViewer) requestNames(path string) (names string, answer requestsJSON) {
	v.getJSON(path, &answer)
	for _, row := range answer.Rows {
		names += fmt.Sprint(row["request_name"])
	}
	return names, answer
}

// linkTo returns the address of the link with that text.
func linkTo(t *testing.T, page, text string) string {
	t.Helper()
	match := regexp.MustCompile(`href="([^"]*)"[^>]*>` + regexp.QuoteMeta(text) + `</a>`).FindStringSubmatch(page)
	require.NotNil(t, match, "no link %q in %s", text, page)
	return html.UnescapeString(match[1])
}

func TestRequestsAreFilteredAndSortedByAnyColumn(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		v := newOrdersViewer(t, database)
		for parameter, want := range map[string]string{
			"sort=-start_time": "dcba", "sort=start_time": "abcd", "sort=-duration_ms": "bcad", "sort=state": "abdc",
			"sort=-state": "badc", "sort=trace_id": "abcd", "sort=-failed": "bdca",
			"f.request_name=b": "b", "f.request_name=>b": "dc", "f.failed=yes": "b", "f.failed=!=true": "dca",
			"f.duration_ms=>=250": "cb", "f.duration=>1s": "b", "f.duration=<5.5 ms": "da", "f.duration=2500000": "c",
			"f.state=closed": "b", "f.state=1": "a", "f.state=!=open": "dcb", "f.state=>1.5": "b", "f.state=~2": "b",
			"f.client=192.168.0.1": "ba", "f.order by=null": "d", "f.order by==null": "c", "f.order by=!=null": "cba",
			"f.order by=" + params.EqualTo(storage.TextValue("=1+1")): "a", "f.order by=~IT'S 100%": "b", "f.order by=~_": "", "f.order by=!~1": "dc",
			"f.start_time=<2026-03-01 12:00:03": "ba", "f.trace_id=00000000000000000000000000000003": "c", "f.trace_id=~02": "b",
		} {
			name, value, _ := strings.Cut(parameter, "=")
			view := "?pool=orders&" + ordersRange + "&" + url.Values{name: {value}}.Encode()
			got, _ := v.requestNames("/api/v1/requests" + view)
			assert.Equal(t, want, got, parameter)
			assert.Equal(t, len(want), strings.Count(v.page("/requests"+view), `class="open"`), parameter)
		}

		first, answer := v.requestNames("/api/v1/requests?limit=3&" + ordersRange)
		assert.Subset(t, answer.Rows[2], map[string]any{"failed": true, "start_time": "2026-03-01T12:00:02Z", "duration_ms": 1500.0, "user_id": nil})
		second, answer := v.requestNames(answer.Next)
		assert.Equal(t, []string{"dcb", "a", ""}, []string{first, second, answer.Next})
		assert.Equal(t, 2, strings.Count(v.page("/requests?pool=orders&table=orders_step"), `class="open"`))
	})
}

func TestRequestsPageAppliesFormatsAndKeepsTextText(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		v := newOrdersViewer(t, database)
		page := v.page("/requests?pool=orders&" + ordersRange)
		for _, want := range []string{">closed<", ">192.168.0.1<", ">1,500 ms<", `href="https://shop.example/a"`, "&lt;b&gt;It", "4 requests", "1 failed", "p99: 1.5 s"} {
			assert.Contains(t, page, want)
		}
		assert.NotContains(t, page, `href="javascript`)
		assert.NotContains(t, page, "<b>")
		assert.Equal(t, "/traces/00000000000000000000000000000002?span=0000000000000002", linkTo(t, page, "b"))
		assert.Contains(t, v.page(linkTo(t, page, "=1&#43;1")), "1 request<")

		file, err := csv.NewReader(strings.NewReader(v.page(linkTo(t, page, "Download CSV")))).ReadAll()
		require.NoError(t, err)
		require.Len(t, file, 5)
		assert.Equal(t, []string{"state", "client", "page", "order by"}, file[0][12:])
		assert.Equal(t, []string{"2", "-1062731775", "javascript:void(0)", "<b>It's 100%</b>"}, file[3][12:])
		assert.Equal(t, "'=1+1", file[4][15])
	})
}

func TestLongTextIsCutAndMarked(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		v := newTestViewer(t, database)
		v.writeOrders(func(spans ptrace.SpanSlice) { addOrder(spans, 1, strings.Repeat("ü", pageText+1), 0) })
		assert.Contains(t, v.page("/requests"), ">"+strings.Repeat("ü", pageText)+"…</a>")
		name, _ := v.requestNames("/api/v1/requests?" + ordersRange)
		assert.Equal(t, strings.Repeat("ü", pageText+1), name)
	})
}

func TestFilterFormLeadsToAPlainAddress(t *testing.T) {
	v := newOrdersViewer(t, sqliteFile(t))
	answer := v.get("/requests?f.duration_ms=%3E1&column=duration_ms&operator=%3C&value=1s&" + ordersRange)
	require.Equal(t, http.StatusSeeOther, answer.status)
	assert.Equal(t, "/requests?f.duration_ms=%3E1&f.duration_ms=%3C1s&"+ordersRange, answer.header.Get("Location"))
	assert.Contains(t, v.page(answer.header.Get("Location")), "2 requests")
}

func TestWrongRequestViewsNameTheCause(t *testing.T) {
	v := newOrdersViewer(t, sqliteFile(t))
	for view, want := range map[string]string{
		"pool=none": "no pool", "table=spans": "no table", "sort=x": "to sort by", "f.x=1": "to filter by", "f.failed=maybe": "yes or no",
		"f.db_calls=many": "a number", "f.duration_ms=NaN": "a duration", "f.user_id=%00": "UTF-8", "range=1": "not a length",
		"range=65535d": "not a length", "from=then": "not a time", "from=2026-03-02&to=2026-03-01": "must start before", "page=0": "page must", "limit=1001": "limit must",
		"scan=true": "scan must be", "f.url_path=~100%": "cannot be read", "f.user_id=a;b": "cannot be read",
		strings.Repeat("f.user_id=a&", 33): "at most 32",
	} {
		for _, path := range []string{"/requests?", "/requests.csv?", "/api/v1/requests?"} {
			answer := v.get(path + view)
			assert.Contains(t, []int{http.StatusBadRequest, http.StatusNotFound}, answer.status, view)
			assert.Contains(t, answer.body, want, view)
		}
	}
}

func TestOlderRequestsAreFound(t *testing.T) {
	v := newOrdersViewer(t, sqliteFile(t))
	assert.Contains(t, v.page("/"), "the hour up to the newest request")
	moved := v.page("/requests")
	assert.Contains(t, moved, "the hour up to the newest request")
	assert.Contains(t, moved, "4 requests")
	assert.Contains(t, linkTo(t, moved, "Statistics"), "to=2026-03-01T12:01:00Z")

	empty := v.page("/requests?range=15m")
	assert.Contains(t, empty, "No requests in this range")
	assert.Contains(t, v.page(linkTo(t, empty, "Show the newest requests")), "4 requests")
}

func TestSearchCoversTheWholeRange(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	v.writeOrders(func(spans ptrace.SpanSlice) {
		addOrder(spans, 1, "rare", time.Second)
		for n := range 20_000 {
			addOrder(spans, n+3600, "usual", time.Millisecond)
		}
	})
	for _, view := range []string{"&sort=-duration_ms&limit=1", "&f.duration_ms=1,000", "&f.request_name=rare+&scan=all"} {
		assert.Contains(t, v.page("/requests?"+ordersRange+view), ">rare<")
		names, answer := v.requestNames("/api/v1/requests?" + ordersRange + view)
		assert.Equal(t, "rare", names)
		assert.True(t, answer.Complete)
	}
	assert.Contains(t, v.page("/requests?"+ordersRange), "20,001 requests")
}

func TestLookUpTakesIDsAsPeoplePasteThem(t *testing.T) {
	v := newOrdersViewer(t, sqliteFile(t))
	odd, _ := ids.Trace([]byte("order-17"))
	v.writeOrders(func(spans ptrace.SpanSlice) { addOrder(spans, 5, "e", 0).SetTraceID(odd) })
	const id = "00000000000000000000000000000002"
	for text, want := range map[string]string{
		" “" + id + "” ": id, "00-" + id + "-0000000000000002-01": id, "http://localhost:8280/traces/" + id + "?span=1": id, "order-17": odd.String(),
	} {
		assert.Equal(t, "/traces/"+want, v.get("/lookup?id="+url.QueryEscape(text)).header.Get("Location"), text)
	}
	assert.Equal(t, http.StatusNotFound, v.get("/lookup?id=ff").status)
}

func TestLookUpFindsATraceThatHasOnlyLogs(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		v := newTestViewer(t, database)
		assert.Equal(t, http.StatusNotFound, v.get("/lookup?id="+sketch.TraceID.String()).status)
		require.NoError(t, v.store.WriteLogs(t.Context(), sketch.Logs(1, 0)))
		assert.Equal(t, shownTracePath, v.get("/lookup?id="+sketch.TraceID.String()).header.Get("Location"))
	})
}

func TestEmptyDatabaseShowsHowToConnect(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		alone := startViewer(t, database, patience)
		assert.Contains(t, alone.page("/"), "ELASTIC_APM_SERVER_URL=http://127.0.0.1:8200")
		assert.Equal(t, http.StatusNotFound, alone.get("/requests.csv").status, "a page must not pass for the file")
		assert.NoFileExists(t, database)

		writer := newTestViewer(t, database)
		assert.Contains(t, alone.page("/"), "No requests yet")
		assert.NotContains(t, alone.page("/api/v1/pools"), "newest")

		writer.writeOrders(func(spans ptrace.SpanSlice) { addOrder(spans, 1, "a", 0) })
		assert.Contains(t, alone.page("/"), "List the 1 request\"")
		assert.Contains(t, alone.page("/?sort=start_time"), "1 request<", "the first release listed requests here")
		assert.Contains(t, alone.page("/api/v1/pools"), `"newest":"2026-03-01T12:00:01Z"`)
	})
}
