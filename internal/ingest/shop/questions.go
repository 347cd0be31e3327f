package shop

import (
	"encoding/json"
	"fmt"
	"math"
	"net/url"
	"slices"
	"time"
)

// Question is something that a person on call would ask the viewer's API about the shop.
type Question struct {
	Name string
	// Route follows /api/v1/.
	Route      string
	Parameters url.Values
	isRight    func(answer) bool
}

// answer has the members that the questions look at, of all routes.
type answer struct {
	Complete bool
	Rows     []struct {
		TraceID    string  `json:"trace_id"`
		DurationMS float64 `json:"duration_ms"`
	}
	Logs []struct {
		TraceID string `json:"trace_id"`
	}
	Values []struct {
		Value    string
		Count    int
		P50, P95 float64
	}
	Calls []struct {
		Caller, Callee, Statement string
		Count, Failed             int
		TotalMS                   float64 `json:"total_ms"`
	}
	Attributes []struct{ Value string }
	Time       []struct{ Name string }
}

// Path is the question's address on the viewer.
func (q Question) Path() string { return "/api/v1/" + q.Route + "?" + q.Parameters.Encode() }

// Check returns an error unless the JSON of an answer agrees with the shop's truth.
func (q Question) Check(body []byte) error {
	var a answer
	err := json.Unmarshal(body, &a)
	if err != nil {
		return fmt.Errorf("reading the answer to %q: %w", q.Name, err)
	}
	if !q.isRight(a) {
		return fmt.Errorf("the answer to %q is wrong: %+v", q.Name, a)
	}
	return nil
}

// Questions are about all of the traffic, once Bodies has ended. The incidents take some 2,000 traces to stand out.
func (s *Shop) Questions() []Question {
	t := &s.Truth
	ask := func(name, route, query string, isRight func(answer) bool) Question {
		parameters, _ := url.ParseQuery(query) // the queries below are well formed
		parameters.Set("from", s.options.From.UTC().Format(time.RFC3339))
		parameters.Set("to", s.options.To.Add(time.Minute).UTC().Format(time.RFC3339))
		return Question{Name: name, Route: route, Parameters: parameters, isRight: isRight}
	}
	return []Question{
		ask("percentiles by route", "statistics", "f.service_name=storefront&by=request_name", t.hasPercentiles),
		ask("before and after the deploy", "statistics", "f.service_name=catalog&by=service_version&sort=p95", func(a answer) bool {
			return len(a.Values) == 2 && a.Values[0].Value == BadVersion && a.Values[0].P50 > 5*a.Values[1].P50
		}),
		ask("the slowest request", "requests", "sort=-duration_ms&limit=1", t.hasSlowest),
		ask("one order by its label", "requests", "a.labels.order_id="+t.FirstOrder, func(a answer) bool {
			return a.Complete && len(a.Rows) == 1 && a.Rows[0].TraceID == t.FirstOrderTrace
		}),
		ask("one order in the logs", "logs", "severity=info&q="+t.FirstOrder, func(a answer) bool {
			return len(a.Logs) > 0 && a.Logs[0].TraceID == t.FirstOrderTrace
		}),
		ask("the costliest statements", "calls", "by=statement", t.hasStatements),
		ask("who calls whom", "calls", "by=callee", t.hasCalls),
		ask("why some carts are slow", "explain", "select=slow&f.request_name=GET /cart", blames(SlowTenant, "own time")),
		ask("why the catalog is slow", "explain", "select=slow&f.service_name=catalog", blames(BadVersion, PriceStatement)),
		ask("why payments fail", "explain", "select=failed&f.service_name=payments", blames(FailingHost, "")),
	}
}

// blames takes an empty activity for any.
func blames(value, activity string) func(answer) bool {
	return func(a answer) bool {
		return len(a.Attributes) > 0 && a.Attributes[0].Value == value && (activity == "" || len(a.Time) > 0 && a.Time[0].Name == activity)
	}
}

func within(tolerance, want, got float64) bool { return math.Abs(got-want) <= tolerance*want }

// sumTolerance allows for the rounding of sums.
const sumTolerance = 1e-6

func (t *Truth) hasPercentiles(a answer) bool {
	const routes = 4
	for _, v := range a.Values {
		route := Route{Service: Storefront, Name: v.Value}
		if v.Count != len(t.DurationsMS[route]) || !within(0.01, t.Quantile(route, 0.5), v.P50) || !within(0.01, t.Quantile(route, 0.95), v.P95) {
			return false
		}
	}
	return len(a.Values) == routes
}

func (t *Truth) hasSlowest(a answer) bool {
	var slowest float64
	for _, durations := range t.DurationsMS {
		slowest = max(slowest, slices.Max(durations))
	}
	return a.Complete && len(a.Rows) == 1 && within(sumTolerance, slowest, a.Rows[0].DurationMS)
}

func (t *Truth) hasStatements(a answer) bool {
	for _, call := range a.Calls {
		want := t.Statements[call.Statement]
		if call.Count != want.Count || !within(sumTolerance, want.MS, call.TotalMS) {
			return false
		}
	}
	return len(a.Calls) == len(t.Statements)
}

func (t *Truth) hasCalls(a answer) bool {
	for _, call := range a.Calls {
		want := t.Calls[Dependency{Caller: call.Caller, Callee: call.Callee}]
		if call.Count != want.Count || call.Failed != want.Failed || !within(sumTolerance, want.MS, call.TotalMS) {
			return false
		}
	}
	return len(a.Calls) == len(t.Calls)
}
