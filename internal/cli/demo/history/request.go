package history

import (
	"net/http"
	"strings"
	"time"
)

// noAnswer is the status of a call that reached no server.
const noAnswer = 0

// request is a transaction under way. Its steps follow each other, and each moves its clock.
type request struct {
	transaction
	traffic *Traffic
	from    instance
	clock   time.Time
}

func (t *Traffic) begin(from instance, traceID string, at time.Time) *request {
	r := &request{traffic: t, from: from, clock: at}
	r.timed = timed{TraceID: traceID, ID: t.newID(), Type: "request", Timestamp: at.UnixMicro()}
	r.Context.Labels = map[string]string{}
	return r
}

// endpoint is a route of a service, and the id that stands for "{id}" in it.
type endpoint struct {
	service, method, route, id string
}

func (e endpoint) path() string { return strings.Replace(e.route, "{id}", e.id, 1) }

// handler does the steps of a request, and returns its HTTP status.
type handler func(*request) int

// serve has some instance of a service answer a request. The parent has only a TraceID if there is no caller.
func (t *Traffic) serve(to endpoint, parent timed, at time.Time, handle handler) *request {
	r := t.begin(pick(t, t.instances(to.service, at)), parent.TraceID, at)
	r.ParentID, r.Name = parent.ID, to.method+" "+to.route
	r.Context.Request.Method, r.Context.Request.URL.Path = to.method, to.path()
	r.work(1)
	r.Context.Response.Status = handle(r)
	r.work(2)
	r.end(r.Context.Response.Status >= http.StatusInternalServerError)
	return r
}

func (r *request) work(ms float64) { r.clock = r.clock.Add(r.traffic.about(ms)) }

func (r *request) end(failed bool) {
	r.finish(r.clock, failed)
	r.traffic.report(r.from, event{Transaction: &r.transaction})
}

func (t *timed) finish(at time.Time, failed bool) {
	t.DurationMS, t.Outcome = float64(at.UnixMicro()-t.Timestamp)/1000, "success"
	if failed {
		t.Outcome = "failure"
	}
}

func (r *request) beginSpan(name, kind, subtype string) *span {
	r.SpanCount.Started++
	s := &span{TransactionID: r.ID, Subtype: subtype}
	s.timed = timed{TraceID: r.TraceID, ID: r.traffic.newID(), ParentID: r.ID, Name: name, Type: kind, Timestamp: r.clock.UnixMicro()}
	return s
}

func (r *request) endSpan(s *span, failed bool) {
	s.finish(r.clock, failed)
	r.traffic.report(r.from, event{Span: s})
}

func (r *request) query(name, statement string, ms float64) {
	s := r.beginSpan(name, "db", "postgresql")
	database := strings.TrimPrefix(r.from.service, "tickets-")
	s.Context.Database.Instance, s.Context.Database.Statement = database, statement
	s.Context.Service.Target = target{Type: "postgresql", Name: database}
	r.work(ms)
	r.endSpan(s, false)
}

// call records an HTTP call, during which wait moves the clock.
func (r *request) call(to endpoint, wait func(call timed) (status int)) int {
	s := r.beginSpan(to.method+" "+to.service, "external", "http")
	s.Context.HTTP.Method, s.Context.HTTP.URL = to.method, "https://"+to.service+to.path()
	s.Context.Service.Target = target{Type: "http", Name: to.service}
	status := wait(s.timed)
	s.Context.HTTP.Status = status
	r.endSpan(s, status == noAnswer || status >= http.StatusBadRequest)
	return status
}

// ask calls a service that has an agent too.
func (r *request) ask(to endpoint, handle handler) int {
	return r.call(to, func(call timed) int {
		r.work(0.5)
		callee := r.traffic.serve(to, call, r.clock, handle)
		r.clock = callee.clock
		r.work(0.5)
		return callee.Context.Response.Status
	})
}

func (r *request) log(level, message string) {
	r.traffic.report(r.from, event{Log: &logEvent{
		Timestamp: r.clock.UnixMicro(), Level: level, Message: message, TraceID: r.TraceID, TransactionID: r.ID, Labels: r.Context.Labels,
	}})
}

func (r *request) raise(e exception) {
	r.traffic.report(r.from, event{Error: &errorEvent{
		ID: r.traffic.newID() + r.traffic.newID(), TraceID: r.TraceID, TransactionID: r.ID, ParentID: r.ID, Timestamp: r.clock.UnixMicro(), Exception: e,
	}})
}
