package shop

import (
	"cmp"
	"fmt"
	"math"
	"net/http"
	"strings"
)

// The events, as formats for package fmt. All their values are plain ASCII, so none needs escaping.
const (
	metadataLine = `{"metadata":{"service":{"name":%q,"version":%q,"environment":"production","runtime":{"name":"node","version":"20.20.2"},` +
		`"language":{"name":"javascript"},"agent":{"name":"nodejs","version":"4.18.0"}},"process":{"pid":4711},` +
		`"system":{"architecture":"x64","platform":"linux","detected_hostname":%q}}}`
	spanLine = `{"span":{"id":%q,"trace_id":%q,"transaction_id":%[3]q,"parent_id":%[3]q,"timestamp":%[4]d,"duration":%.3[5]f,` +
		`"outcome":%[6]q,"sync":false,"sample_rate":1,%[7]s}}`
	queryMembers = `"name":%q,"type":"db","subtype":"postgresql","context":{"db":{"type":"sql","instance":"shop","statement":%q},` +
		`"service":{"target":{"type":"postgresql","name":"shop"}},` +
		`"destination":{"address":"db.example","port":5432,"service":{"type":"","name":"","resource":"postgresql/shop"}}}`
	callMembers = `"name":"%[1]s %[2]s","type":"external","subtype":"http","context":{"service":{"target":{"type":"http","name":"%[2]s:443"}},` +
		`"destination":{"address":%[2]q,"port":443,"service":{"type":"","name":"","resource":"%[2]s:443"}},` +
		`"http":{"method":%[1]q,"status_code":%[3]d,"url":"https://%[2]s%[4]s"}}`
	transactionLine = `{"transaction":{"id":%q,"trace_id":%q,%s"name":%q,"type":"request","timestamp":%d,"duration":%.3f,` +
		`"result":"HTTP %dxx","outcome":%q,"sampled":true,"sample_rate":1,"span_count":{"started":%d},"context":{%s}}}`
	httpContext = `%s"request":{"http_version":"1.1","method":%q,` +
		`"url":{"protocol":"https:","hostname":"shop.example","pathname":%[3]q,"full":"https://shop.example%[3]s"},` +
		`"headers":{"host":"shop.example","accept":"*/*","accept-encoding":"gzip, deflate","x-request-id":%q%s}},` +
		`"response":{"status_code":%d,"headers":{"content-type":"application/json; charset=utf-8","content-length":"%d"}}`
	browserHeaders = `,"user-agent":"Mozilla/5.0 (%s) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/%d.0.0.0 Safari/537.36",` +
		`"x-forwarded-for":"198.51.100.%d"`
	logLine   = `{"log":{"@timestamp":%d,"trace.id":%q,"transaction.id":%q,"log.level":"info","message":"asked to charge %s"}}`
	errorLine = `{"error":{"id":%q,"trace_id":%q,"transaction_id":%[3]q,"parent_id":%[3]q,"timestamp":%d,` +
		`"exception":{"type":"GatewayError","message":"charge of %s failed","stacktrace":[` +
		`{"filename":"lib/cards.js","function":"charge","lineno":41},{"filename":"routes/pay.js","function":"pay","lineno":17}]}}}`
)

// networkMicros is the way from a caller to a service, and again back.
const networkMicros = 350

// request is a transaction that is under way.
type request struct {
	shop              *Shop
	stream            *stream
	trace, id, parent string
	// start and now are microseconds since 1970.
	start, now int64
	spans      int
}

// response ends a request. path is by default the route.
type response struct {
	method, route, path string
	status              int
	ownMS               float64
	// context and headers are further members, the first with a comma after them and the second with one before.
	context, headers string
}

type httpCall struct {
	id, callee, host, method, path string
	status                         int
	ms                             float64
}

func (s *Shop) id() string { return fmt.Sprintf("%016x", s.random.Uint64()|1) }

// millis returns a duration of whole microseconds, from a log-normal distribution.
func (s *Shop) millis(median float64) float64 {
	return math.Round(median*math.Exp(s.random.NormFloat64()/2)*1000) / 1000
}

func micros(ms float64) int64 { return int64(math.Round(ms * 1000)) }

func outcome(failed bool) string {
	if failed {
		return "failure"
	}
	return "success"
}

// begin starts a request on one of the service's hosts.
func (s *Shop) begin(service string, hosts int, version, trace string, start int64) *request {
	agent := process{service: service, host: fmt.Sprintf("%s-%d", service, 1+s.random.IntN(hosts)), version: version}
	return &request{shop: s, stream: s.streamOf(agent), trace: trace, id: s.id(), start: start, now: start + 200}
}

func (s *Shop) beginBelow(caller *request, service string, hosts int, version string) *request {
	r := s.begin(service, hosts, version, caller.trace, caller.now+networkMicros)
	r.parent = s.id()
	return r
}

func (r *request) event(format string, values ...any) {
	r.stream.lines = append(fmt.Appendf(r.stream.lines, format, values...), '\n')
	r.stream.events++
	r.shop.Truth.Events++
}

func (r *request) log(format string, values ...any) {
	r.event(format, values...)
	r.shop.Truth.Logs++
}

func (r *request) span(id, callee string, ms float64, failed bool, members string) {
	r.event(spanLine, id, r.trace, r.id, r.now, ms, outcome(failed), members)
	r.now += micros(ms) + 50
	r.spans++
	truth, dependency := &r.shop.Truth, Dependency{Caller: r.stream.service, Callee: callee}
	truth.Spans++
	truth.Calls[dependency] = truth.Calls[dependency].with(ms, failed)
}

func (r *request) query(name, statement, literal string, medianMS float64) {
	ms, statements := r.shop.millis(medianMS), r.shop.Truth.Statements
	statements[statement] = statements[statement].with(ms, false)
	r.span(r.shop.id(), "postgresql/shop", ms, false, fmt.Sprintf(queryMembers, name, strings.Replace(statement, "?", literal, 1)))
}

func (r *request) call(c httpCall) {
	r.span(c.id, c.callee, c.ms, c.status >= http.StatusInternalServerError, fmt.Sprintf(callMembers, c.method, c.host, c.status, c.path))
}

// end returns the request's milliseconds.
func (r *request) end(a response) float64 {
	s := r.shop
	ms := float64(r.now-r.start+micros(a.ownMS)) / 1000
	route := Route{Service: r.stream.service, Name: a.method + " " + a.route}
	s.Truth.Spans++
	s.Truth.DurationsMS[route] = append(s.Truth.DurationsMS[route], ms)
	parent := ""
	if r.parent != "" {
		parent = fmt.Sprintf(`"parent_id":%q,`, r.parent)
	}
	context := fmt.Sprintf(httpContext, a.context, a.method, cmp.Or(a.path, a.route), s.id(), a.headers, a.status, 80+s.random.IntN(9000))
	r.event(transactionLine, r.id, r.trace, parent, route.Name, r.start, ms, a.status/100, outcome(a.status >= http.StatusInternalServerError), r.spans, context)
	return ms
}

// answer ends a request from beginBelow, and the caller's span around it.
func (r *request) answer(caller *request, a response) {
	ms := r.end(a) + 2*networkMicros/1000.0
	caller.call(httpCall{
		id: r.parent, callee: r.stream.service, host: r.stream.service + ".example", method: a.method, path: cmp.Or(a.path, a.route), status: a.status, ms: ms,
	})
}
