package history

import (
	"math"
	"strings"
	"time"
)

// page is one of the web site, with what is typical of it on a desktop computer.
type page struct {
	route                             string
	renderMS, blockingMS, layoutShift float64
}

var (
	homePage     = page{route: "/", renderMS: 500, blockingMS: 40, layoutShift: 0.02}
	seatsPage    = page{route: "/events/{id}", renderMS: 1700, blockingMS: 260, layoutShift: 0.16}
	checkoutPage = page{route: "/checkout", renderMS: 350, blockingMS: 70, layoutShift: 0.04}
)

type browser struct {
	userAgent string
	slowness  float64
}

var browsers = []browser{
	{userAgent: "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36", slowness: 1},
	{userAgent: "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Safari/537.36 Edg/131.0.0.0", slowness: 1},
	{userAgent: "Mozilla/5.0 (X11; Linux x86_64; rv:133.0) Gecko/20100101 Firefox/133.0", slowness: 1.1},
	{userAgent: "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Mobile Safari/537.36", slowness: 1.7},
}

// loadPage reports a page load that calls the API once, with its web vitals.
func (t *Traffic) loadPage(p page, traceID string, at time.Time, to endpoint, handle handler) {
	b := pick(t, browsers)
	r := t.begin(instance{service: Web, version: "1.12.0"}, traceID, at)
	r.Name, r.Type = p.route, "page-load"
	r.Context.Page.URL = "https://tickets.example" + strings.Replace(p.route, "{id}", to.id, 1)
	// The RUM route would take this from a header, and so need a stream for each browser.
	r.OTel.Attributes = map[string]string{"user_agent.original": b.userAgent}
	r.Marks.Agent = map[string]float64{}
	mark := func(name string) { r.Marks.Agent[name] = float64(r.clock.Sub(at).Milliseconds()) }
	step := func(name string, ms float64) {
		s := r.beginSpan(name, "hard-navigation", "browser-timing")
		r.work(ms * b.slowness)
		r.endSpan(s, false)
	}

	step("Requesting and receiving the document", 140)
	mark("timeToFirstByte")
	step("Parsing the document, executing sync. scripts", 260)
	mark("domInteractive")
	mark("firstContentfulPaint")
	r.ask(to, handle)
	r.work(p.renderMS * b.slowness)
	mark("largestContentfulPaint")
	mark("domComplete")
	r.Experience = map[string]float64{
		"cls": math.Round(1000*p.layoutShift*t.spread(0.4)) / 1000,
		"fid": math.Round(12 * b.slowness * t.spread(0.6)),
		"tbt": math.Round(p.blockingMS * b.slowness * t.spread(0.4)),
	}
	r.end(false)
}
