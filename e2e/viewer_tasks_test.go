package e2e

// The tasks of someone on call, each walked from the first page to the fault that the demo's history has planted.

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/cli/demo/history"
)

func rowOf(service string) string {
	return fmt.Sprintf(`.health tr:has(a.label:text-is(%q))`, service)
}

func (b *browser) search(text string) {
	b.t.Helper()
	b.do("fill", "#lookup", text)
	b.do("press", "Enter")
}

// column returns the values that the list of requests has in a column.
func (b *browser) column(name string) []string {
	b.t.Helper()
	for i, head := range b.texts("table.rows th") {
		if head == name {
			return b.texts(fmt.Sprintf("table.rows td:nth-child(%d)", i+1))
		}
	}
	require.Fail(b.t, "the list lacks a column", name)
	return nil
}

func assertAll(t *testing.T, want string, values []string) {
	t.Helper()
	for _, value := range values {
		require.Equal(t, want, value)
	}
}

func seeWhatIsWrong(t *testing.T, b *browser, s *spanfold) {
	assert.Contains(t, b.text("#verdict"), "need a look")
	assert.Regexp(t, `% fail`, b.text(rowOf(history.Payments)))
	assert.Contains(t, b.text(rowOf(history.Seats)), "p95 rose from")
	assert.NotContains(t, b.text(rowOf(history.Web)), "why?")

	b.click(`nav[aria-label=Environment] a:text-is("demo")`)
	names := b.texts(`main:has([aria-current]:text-is("demo")) .health a.label`)
	assert.Equal(t, history.Web, names[len(names)-1], "the healthy come last")
	assert.NotContains(t, names, "shop-backend")

	b.click(`a:text-is("Keep refreshing")`)
	b.texts("[data-refresh]")
	b.open(strings.Replace(ask[string](b, "url"), "refresh=30", "refresh=2", 1))
	b.do("evaluate", `void (window.same = true)`)
	s.postEvents(`{"metadata":{"service":{"name":"newcomer","environment":"demo","agent":{"name":"go","version":"2"}}}}`,
		`{"transaction":{"trace_id":"fedcba9876543210fedcba9876543210","id":"1111111111111111","name":"GET /","type":"request","duration":5,"span_count":{"started":0}}}`)
	b.texts(rowOf("newcomer"))
	assert.True(t, ask[bool](b, "evaluate", "window.same"), "the page was not loaded anew")
}

func seeAService(t *testing.T, b *browser, s *spanfold) {
	b.click(rowOf(history.Seats) + " a.label")
	assert.Contains(t, b.text("#routes"), "GET /plans/{id}")
	assert.Contains(t, b.texts("#time tbody tr")[0], history.RepeatedStatement)
	assert.Contains(t, b.text("#calls"), history.API)
	assert.Contains(t, b.text("#instances"), "seats-2")
	assert.Contains(t, b.text(".metric"), "system.process.cpu")
	assert.Equal(t, strings.Repeat(history.BadVersion, 3), ask[string](b, "evaluate", `[...document.querySelectorAll(".marks text")].map(e => e.textContent).join("")`))

	b.do("drag", ".plot >> nth=0", "0.1", "0.5", "0.3", "0.5")
	shown := b.text(`main:has(a[aria-label=Later]) [aria-label=Totals] dd >> nth=0`)
	within := ask[[]string](b, "evaluate", `["from", "to"].map(name => new URLSearchParams(location.search).get(name))`)
	assert.Equal(t, s.query(t, fmt.Sprintf(`SELECT count(*) FROM requests WHERE service_name = '%s'
		AND unixepoch(start_time, 'subsec') >= unixepoch('%s') AND unixepoch(start_time, 'subsec') < unixepoch('%s')`, history.Seats, within[0], within[1])), []string{shown})
}

func compareADeploy(t *testing.T, b *browser, _ *spanfold) {
	for _, clicks := range [][]string{
		{rowOf(history.Seats) + " a.badge"},
		{rowOf(history.Seats) + " a.label", ".marks circle >> nth=2"},
	} {
		b.goToSection("Services")
		for _, selector := range clicks {
			b.click(selector)
		}
		assert.Regexp(t, `(?s)Before: `+history.GoodVersion+`.*After: `+history.BadVersion, b.text(".sides thead"))
		assert.Contains(t, b.text("#verdict"), "It got worse")
		assert.Contains(t, b.texts("#extra-time li")[0], history.RepeatedStatement)
		b.click(".brand")
		b.texts(".health")
	}
}

func explainSlowRequests(t *testing.T, b *browser, _ *spanfold) {
	const tenant = "labels.tenant = " + history.SlowTenant
	b.click(rowOf(history.API) + ` a[title^="Why are the slow"]`)
	assert.Equal(t, tenant, b.texts("a.trait")[0])
	assert.Contains(t, b.texts("#extra-time li")[0], history.SlowStatement)

	// Only that tenant reaches the top quarter of the heatmap.
	b.do("drag", ".heatmap .plot", "0.01", "0.01", "0.99", "0.22")
	assert.Contains(t, b.texts(`#findings:has(h2:has-text("selected requests")) li`)[0], "100% of the selected requests have "+tenant)
	b.click("a.trait >> nth=0")
	for _, text := range b.column("duration_ms") {
		ms, err := strconv.Atoi(strings.NewReplacer(",", "", " ms", "").Replace(text))
		require.NoError(t, err)
		assert.GreaterOrEqual(t, ms, 500)
	}
}

func explainFailures(t *testing.T, b *browser, _ *spanfold) {
	b.click(rowOf(history.Payments) + " a.badge")
	assert.Regexp(t, `^100% of the failed requests have \S+ = `+history.FailingHost+`,`, b.texts("#findings li")[0])
	b.click("a.trait >> nth=0")
	assertAll(t, history.FailingHost, b.column("host_name"))
	assertAll(t, "failed", b.column("failed"))
}

func findCostlyCalls(t *testing.T, b *browser, s *spanfold) {
	assert.Regexp(t, history.Payments+` → bank.example\n\d+ calls, [1-9]\d* failed`, ask[string](b, "evaluate", `document.querySelector(".map").textContent`))

	b.goToSection("Calls")
	costliest := s.query(t, `SELECT attributes ->> '$."db.query.text"' AS statement FROM spans
		WHERE statement NOT NULL AND unixepoch(start_time) > unixepoch() - 3600 GROUP BY 1 ORDER BY sum(duration_ns) DESC LIMIT 2`)
	assert.ElementsMatch(t, costliest, b.texts(".calls .mono")[:2])
	assert.Regexp(t, `^1[2-5]\.?\d*$`, b.text(`tr:has-text("`+history.RepeatedStatement+`") [data-label="Per request"]`))

	b.click(`a:text-is("Dependencies")`)
	b.click(`tr:has-text("bank.example") a:text-is("Failed")`)
	assert.Contains(t, b.text("#details h2"), "bank.example")
	assert.Contains(t, b.text("#errors"), "no such host")
}

func findAnOrder(t *testing.T, b *browser, s *spanfold) {
	trace := s.query(t, `SELECT DISTINCT trace_id FROM spans WHERE attributes ->> '$."labels.order_id"' = '`+history.Order+`'`)[0]
	for _, text := range []string{"order " + history.Order, "order_id=" + history.Order, history.Order} {
		b.search(text)
		found := fmt.Sprintf(`main:has(input[value=%q]) .found:has(h2:has-text("order_id"))`, text)
		assert.ElementsMatch(t, []string{"POST /orders", "POST /charges"}, b.texts(found+` a.open[href*="`+trace+`"]`))
	}
	b.search(trace)
	b.click(`#call-tree a:text-is("POST /orders")`)
	b.click(`#details a[title^="Find the requests"]:text-is("` + history.Order + `")`)
	assert.Len(t, b.texts("a.open"), 2)

	b.click(`a.open:text-is("POST /orders")`)
	b.click(`#details dt a:text-is("labels.order_id")`)
	assert.Contains(t, b.text(".narrow pre"), `value: 'span.attributes["labels.order_id"]'`)
}

func readLogs(t *testing.T, b *browser, _ *spanfold) {
	b.goToSection("Logs")
	b.do("fill", "form[aria-label=Logs] [name=q]", "Placed "+history.Order)
	b.do("press", "Enter")
	assert.Len(t, b.texts(`main:has(input[value^=Placed]) .logs > li`), 1)
	b.click(`.logs a:text-is("Request")`)
	assert.Contains(t, b.text("#details h2"), "POST /orders")
	inTrace := len(b.texts("#logs tbody tr"))
	b.click(`a:text-is("Search this trace's logs")`)
	assert.Len(t, b.texts(".logs > li"), inTrace)
}

func seeWebVitals(t *testing.T, b *browser, _ *spanfold) {
	b.goToSection("Web vitals")
	const lcp = " td >> nth=0"
	assert.Contains(t, b.text(`#by-page tr:has(a:text-is("/events/"))`+lcp), "needs work")
	assert.Contains(t, b.text(`#by-page tr:has(a:text-is("/checkout"))`+lcp), "good")
	b.click(`#by-page a:text-is("/events/")`)
	assert.Contains(t, b.text(`main:has(.chip) #by-browser tr:has(a:text-is("Chrome Mobile"))`+lcp), "poor")
}

func filterRequests(t *testing.T, b *browser, _ *spanfold) {
	filter := func(column, value string) {
		b.do("fill", "[name=column]", column)
		b.do("fill", "[name=value]", value)
		b.do("press", "Enter")
	}
	b.goToSection("Requests")
	b.texts("table.rows")
	filter("service_name", history.Payments+" ")
	b.texts(".chip")
	b.do("fill", "[name=column]", "host_name")
	b.click("[name=value]")
	eventually(t, func(c *assert.CollectT) {
		assert.ElementsMatch(c, []string{"pay-1", "pay-2", "pay-3"}, ask[[]string](b, "evaluate", `[...document.querySelectorAll("#filter-values option")].map(o => o.value)`))
	})
	filter("http_status", "5xx")
	b.texts(`.chip:has-text("5xx")`)
	assertAll(t, "503", b.column("http_status"))

	b.click(`summary:text-is("Columns")`)
	b.click(`input[value=span_count]`)
	b.click(`button:text-is("Show these")`)
	assert.NotContains(t, b.texts(`main:has(input[type=hidden][name=columns]) table.rows th`), "span_count")

	b.do("screen", "light", "420")
	defer b.do("screen", "light", "1280")
	assert.Equal(t, []string{"failed", "http_status", "duration_ms", "request_name"}, ask[[]string](b, "evaluate",
		`[...document.querySelectorAll("table.rows th")].filter(th => th.getBoundingClientRect().right <= 420).map(th => th.textContent)`))
}

// checkAccessibility runs axe on each kind of page, in one theme on a wide screen and in the other on a narrow one.
func checkAccessibility(t *testing.T, b *browser, s *spanfold) {
	defer b.do("screen", "light", "1280")
	check := func() {
		for _, screen := range [][2]string{{"light", "1440"}, {"dark", "420"}} {
			b.do("screen", screen[0], screen[1])
			assert.Empty(t, ask[[]string](b, "axe"), "%s on %v", ask[string](b, "url"), screen)
			assert.Zero(t, ask[int](b, "evaluate", "document.documentElement.scrollWidth - innerWidth"), "%s is wider than the screen", ask[string](b, "url"))
		}
		b.do("screen", "light", "1280")
	}
	failed := s.query(t, `SELECT trace_id FROM requests WHERE failed AND service_name = '`+history.Payments+`' LIMIT 1`)[0]
	group := s.query(t, `SELECT group_id FROM errors WHERE type = 'DNSError' LIMIT 1`)[0]
	for _, path := range []string{
		"/", "/services/" + history.Payments, "/requests?limit=5&f.failed=true", "/requests?f.request_name=none", "/statistics", "/calls?by=callee",
		"/explain?select=failed&f.service_name=" + history.Payments, "/errors", "/errors/" + group, "/logs?limit=10", "/vitals",
		"/search?q=order+" + history.Order, "/traces/" + failed + "?q=bank", "/column?key=tenant", "/recordings", "/connect", "/status",
	} {
		b.open("http://" + s.viewer + path)
		check()
	}
	b.open("http://" + s.viewer + "/services/" + history.Seats)
	b.click(`a:text-is("Did it hurt?")`)
	b.texts(".sides")
	check()
}
