package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// TestViewerInBrowser uses the viewer as a visitor of the demo would.
func TestViewerInBrowser(t *testing.T) {
	b, s := newBrowser(t), newSpanfold(t)
	s.startDemo(t.TempDir())
	home := "http://" + s.viewer + "/"

	for _, walk := range []struct {
		name string
		run  func(*testing.T, *browser, *spanfold)
	}{
		{"is anything wrong now", seeWhatIsWrong},
		{"how is this service", seeAService},
		{"did the deploy hurt", compareADeploy},
		{"why are the slow ones slow", explainSlowRequests},
		{"why do these fail", explainFailures},
		{"which statement costs most, and which dependency fails", findCostlyCalls},
		{"where is an order", findAnOrder},
		{"what did it log", readLogs},
		{"how fast are our pages", seeWebVitals},
		{"filter and choose columns", filterRequests},
		{"under a sub-path of nginx", browseBehindNginx},
		{"axe finds no fault", checkAccessibility},
		{"from the list to an event", walkToEventDetails},
		{"drill down in statistics", drillDownInStatistics},
		{"record a customer", recordACustomer},
		{"services and errors", walkServicesAndErrors},
		{"markup stays text", seeMarkupAsText},
		{"read times in one's own zone", readTimesInOwnZone},
		{"a breach of the policy would be noticed", breachThePolicy},
	} {
		t.Run(walk.name, func(t *testing.T) {
			page := *b
			page.t = t
			page.open(home)
			walk.run(t, &page, s)
			assert.Empty(t, page.complaints(), "errors in the console, which include breaches of the content security policy")
			for _, url := range ask[[]string](&page, "requested") {
				assert.True(t, strings.HasPrefix(url, home), "%s is not the viewer's", url)
			}
		})
	}
	s.stop()
}

func (b *browser) goToSection(name string) {
	b.t.Helper()
	b.click(fmt.Sprintf(`nav[aria-label=Sections] a:text-is(%q)`, name))
}

// text waits for a match, and returns the text of all.
func (b *browser) text(selector string) string {
	b.t.Helper()
	return strings.Join(b.texts(selector), "\n")
}

func walkToEventDetails(t *testing.T, b *browser, _ *spanfold) {
	b.goToSection("Requests")
	b.click(`nav[aria-label=Pool] a:text-is("shop")`)
	// Of the newest traces, a service may not have sent its part yet.
	b.click(`table.rows:has(th:has-text("device")) th a:text-is("start_time")`)
	b.click(`table.rows:has(th[aria-sort=ascending]) a.open:text-is("GET /products") >> nth=0`)

	b.texts(".tree-tools") // shown once the page's script has run
	assert.Contains(t, b.text(`[aria-label=Findings]`), "FROM reviews", "the N+1")
	assert.Subset(t, strings.Fields(b.text(".overview")), []string{"Shop/Storefront", "Web", "Templates", "Shop/Catalog", "Database"})

	b.click(`#call-tree a:text-is("Render list.html")`)
	assert.Regexp(t, `template\s+list\.html\s+products\s+\d+`, b.text(`#details:has(h2:has-text("Render list.html"))`))

	b.click(`#call-tree a:text-is("Read reviews")`)
	b.do("press", "ArrowDown")
	b.do("press", "Enter")
	const query = `#details:has(h2:has-text("SELECT reviews"))`
	details := b.text(query)
	assert.Contains(t, details, "SELECT avg(stars) FROM reviews WHERE product_id = ?")
	assert.Subset(t, b.texts(".call-stack a"), []string{"GET /products", "GET /categories/{id}", "Read reviews"})

	shared := ask[string](b, "url")
	b.goToSection("Requests")
	b.open(shared)
	assert.Equal(t, details, b.text(query), "the address names the selection")
}

func drillDownInStatistics(t *testing.T, b *browser, s *spanfold) {
	s.awaitRows(`SELECT DISTINCT status FROM shop_statistics WHERE payment = 3 ORDER BY 1`, "200", "502")
	b.goToSection("Statistics")
	b.click(`nav[aria-label=Pool] a[href^="/statistics"]:text-is("shop")`)
	b.click(`nav[aria-label=Dimension] a:text-is("payment")`)
	b.click(`a[title="Filter by invoice"]`)
	assert.Contains(t, b.text(".chip"), "invoice")

	b.click(`nav[aria-label=Dimension] a:text-is("status")`)
	assert.ElementsMatch(t, []string{"200", "502"}, b.texts(`table:has(th:text-is("status")) a.value`))
	b.click(`tr:has(a[title="Filter by 502"]) a.drill`)
	for _, row := range b.texts("table.rows tbody tr") {
		assert.Subset(t, strings.Fields(row), []string{"/checkout", "invoice", "502", "failed"})
	}
}

func recordACustomer(t *testing.T, b *browser, s *spanfold) {
	// The storefront shows products in events of level detail.
	const detailedTraces = `SELECT trace_id FROM spans WHERE events LIKE '%Show product%'`
	const detailed = `SELECT DISTINCT customer FROM shop_request WHERE trace_id IN (` + detailedTraces + `)`
	require.Empty(t, s.query(t, detailed))

	b.goToSection("Recordings")
	b.do("fill", "input[name=application]", "Shop")
	b.do("fill", "input[name=filter]", "customer-1")
	b.click(`button:text-is("Start recording")`)
	require.Equal(t, "Recording of customer-1", b.text(`main:has(dl.session) h1`))
	session := ask[string](b, "url")
	s.awaitRows(detailed, "customer-1")

	b.open(session)
	b.click(`[aria-label="Recorded requests"] a[href^="/traces/` + s.query(t, detailedTraces)[0] + `"] >> nth=0`)
	b.click(`#call-tree a:has-text("Render")`)
	assert.Contains(t, b.text(`#details:has(h2:has-text("Render")) .span-events`), "Show product")

	b.open(session)
	b.click(`button:text-is("Stop")`)
	assert.Len(t, b.texts(`a.button:has-text("again")`), 1)
}

func walkServicesAndErrors(t *testing.T, b *browser, _ *spanfold) {
	b.goToSection("Services")
	b.click(`table a[href^="/services/"]:has-text("Storefront") >> nth=0`)
	assert.Subset(t, strings.Fields(b.text(`main:has(h1:has-text("Storefront"))`)), []string{"2.4.0", "2.5.0"})

	b.goToSection("Errors")
	b.click(`a:has-text("ZeroDivisionError") >> nth=0`)
	b.click(`main a[href^="/traces/"] >> nth=0`)
	assert.Contains(t, b.text("#errors"), "division by zero")
}

func seeMarkupAsText(t *testing.T, b *browser, s *spanfold) {
	const markup, trace = `<img id=made src=x><b id=made>bold</b> & "more"`, "0123456789abcdef0123456789abcdef"
	now := time.Now().UnixMicro()
	s.postEvents(`{"metadata":{"service":{"name":"marked-up","agent":{"name":"go","version":"2"}}}}`,
		fmt.Sprintf(`{"transaction":{"trace_id":%q,"id":"1111111111111111","name":%q,"type":"request","timestamp":%d,"duration":5,"span_count":{"started":1}}}`,
			trace, "GET "+markup, now),
		fmt.Sprintf(`{"span":{"trace_id":%q,"id":"2222222222222222","parent_id":"1111111111111111","name":%q,"type":"app","timestamp":%d,"duration":3}}`,
			trace, markup, now))
	assertNoElementMade := func() { assert.Zero(t, ask[int](b, "evaluate", `document.querySelectorAll("#made").length`)) }

	b.open("http://" + s.viewer + "/requests?f.service_name=marked-up")
	assert.Contains(t, b.texts("a.open"), "GET "+markup)
	assertNoElementMade()

	b.click("a.open >> nth=0")
	assert.Equal(t, []string{"GET " + markup, markup}, b.texts("#call-tree .name a"))
	b.click("#s-2222222222222222 a")
	assert.Equal(t, markup, strings.TrimSpace(b.text(`#details:has(.call-stack li:nth-child(2)) h2`)))
	assertNoElementMade()
}

func readTimesInOwnZone(t *testing.T, b *browser, s *spanfold) {
	requests := "http://" + s.viewer + "/requests"
	b.do("timeZone", "Asia/Tokyo")
	b.open(requests + "?from=2026-03-01T12:00:00Z&to=2026-03-01T13:00:00Z")
	b.click(`summary:text-is("2026-03-01 21:00 – 22:00 JST")`)
	b.do("fill", "input[name=local_from]", "2026-03-01T20:30")
	b.click(`button:text-is("Show")`)
	b.texts(`summary:text-is("2026-03-01 20:30 – 22:00 JST")`)
	assert.Equal(t, requests+"?from=2026-03-01T11:30:00Z&to=2026-03-01T13:00:00Z", ask[string](b, "url"))

	b.do("choose", "#zone", "UTC")
	assert.Equal(t, "2026-03-01 11:30 – 13:00 UTC", b.text(`summary:has-text("UTC")`))
}

// breachThePolicy shows that the policy is in force, and that the other walks' silence means something.
func breachThePolicy(t *testing.T, b *browser, _ *spanfold) {
	assert.False(t, ask[bool](b, "evaluate", `new Promise(done => {
		addEventListener("securitypolicyviolation", () => done(window.ran === true));
		document.body.append(Object.assign(document.createElement("script"), {textContent: "window.ran = true"}));
	})`))
	assert.Contains(t, strings.Join(b.complaints(), "\n"), "Content Security Policy")
}
