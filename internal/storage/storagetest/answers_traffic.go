package storagetest

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

// amountsDefinition keeps the distribution of a measure of its own.
const amountsDefinition = `
when: "true"
columns:
  - {name: amount, from: root, value: 'span.attributes["amount"]', type: integer, measure: [count, min, max, percentiles]}
  - {name: tenant, from: root, value: 'span.attributes["tenant"]', dimension: true}
`

// trafficLength is how long after Noon made-up requests start.
const trafficLength = 9 * time.Hour

// madeRequest is a made-up request. Tests work their expected answers out from these, and never from stored data.
type madeRequest struct {
	trace                        uint64
	id, parent                   int64
	service, version, host, name string
	// start counts from Noon.
	start, duration time.Duration
	weight          float64
	failed          bool
	// tenant is empty, and amount 0, for none.
	tenant string
	amount int
	flags  []string
	calls  []madeCall
}

// madeCall is a client span. The calls of a request do not overlap.
type madeCall struct {
	model.CallKey
	id              int64
	start, duration time.Duration
	failed          bool
	// shard is an attribute that only calls have.
	shard string
}

func millis(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func (r madeRequest) key() string { return TraceID(r.trace).String() + SpanID(r.id).String() }

// trafficMaker makes traces of the service "front", some of which call the service "stock".
type trafficMaker struct {
	*rand.Rand
	traces   uint64
	lastSpan int64
}

func newTrafficMaker(seed uint64) *trafficMaker {
	return &trafficMaker{Rand: rand.New(rand.NewPCG(seed, seed))}
}

func oneOf[T any](m *trafficMaker, choices ...T) T { return choices[m.IntN(len(choices))] }

// around returns whole microseconds with a long tail.
func (m *trafficMaker) around(median time.Duration) time.Duration {
	return time.Duration(float64(median)*math.Exp(m.NormFloat64())).Truncate(time.Microsecond) + time.Microsecond
}

func (m *trafficMaker) requests(traces int) (all []madeRequest) {
	for range traces {
		m.traces++
		start := time.Duration(m.Int64N(int64(trafficLength))).Truncate(time.Microsecond)
		all = append(all, m.request("front", 0, start, oneOf(m, 1.0, 1, 4, 10))...)
	}
	return all
}

// request returns a request, and then those below it.
func (m *trafficMaker) request(service string, parent int64, start time.Duration, weight float64) []madeRequest {
	m.lastSpan++
	r := madeRequest{
		trace: m.traces, id: m.lastSpan, parent: parent, start: start, weight: weight, failed: m.IntN(8) == 0,
		service: service, version: oneOf(m, "1.0", "1.1"), host: oneOf(m, "a", "b", "c"), name: oneOf(m, "GET /cart", "GET /search", "POST /pay"),
		tenant: oneOf(m, "", "Acme", "acme-east", "it's 100%", "zeta"), amount: m.IntN(2) * m.IntN(2000),
		flags: oneOf(m, nil, []string{"new"}, []string{"dark", "new"}, []string{"old", "dark"}),
	}
	var below []madeRequest
	now := start
	for range m.IntN(4) {
		m.lastSpan++
		call := madeCall{id: m.lastSpan, start: now + time.Microsecond, duration: m.around(3 * time.Millisecond), failed: m.IntN(10) == 0, shard: oneOf(m, "", "s1", "s2")}
		call.CallKey = oneOf(m,
			model.CallKey{Type: model.Database, Callee: "postgresql/shop", Statement: "SELECT name FROM items WHERE id = ?"},
			model.CallKey{Type: model.Database, Callee: "postgresql/shop", Statement: "DELETE FROM carts WHERE id = ?"},
			model.CallKey{Type: model.HTTP, Callee: "bank.example"},
			model.CallKey{Type: model.HTTP, Callee: "stock", ToService: true})
		if call.ToService && parent != 0 {
			continue
		}
		if call.ToService {
			callee := m.request("stock", call.id, call.start+time.Microsecond, weight)[0]
			call.duration, call.failed = callee.duration+2*time.Microsecond, callee.failed
			below = append(below, callee)
		}
		now = call.start + call.duration
		r.calls = append(r.calls, call)
	}
	r.duration = now - start + m.around(10*time.Millisecond)
	return append([]madeRequest{r}, below...)
}

// values returns what the request has under a key: the root's values first, then the resource's, then its calls'.
func (r madeRequest) values(key string) (values []string) {
	switch {
	case key == "tenant" && r.tenant != "":
		return []string{r.tenant}
	case key == "amount" && r.amount != 0:
		return []string{strconv.Itoa(r.amount)}
	case key == "flags":
		return r.flags
	case key == "host.name":
		return []string{r.host}
	case key == "shard":
		for _, call := range r.calls {
			if call.shard != "" {
				values = append(values, call.shard)
			}
		}
	}
	return values
}

// spansOf returns each span on its own, so that a test can send them in any order.
func spansOf(requests []madeRequest) (spans []ptrace.Traces) {
	for _, r := range requests {
		traces, root := r.newSpan(r.id, r.parent, r.start, r.duration, r.failed)
		root.SetKind(ptrace.SpanKindServer)
		root.Attributes().PutDouble("elastic.sample_rate", 1/r.weight)
		putUnlessEmpty(root.Attributes(), "tenant", r.tenant)
		if r.amount != 0 {
			root.Attributes().PutInt("amount", int64(r.amount))
		}
		if r.flags != nil {
			flags := root.Attributes().PutEmptySlice("flags")
			for _, flag := range r.flags {
				flags.AppendEmpty().SetStr(flag)
			}
		}
		spans = append(spans, traces)
		for _, call := range r.calls {
			spans = append(spans, r.callSpan(call))
		}
	}
	return spans
}

func (r madeRequest) callSpan(call madeCall) ptrace.Traces {
	traces, span := r.newSpan(call.id, r.id, call.start, call.duration, call.failed)
	span.SetKind(ptrace.SpanKindClient)
	attributes := span.Attributes()
	putUnlessEmpty(attributes, "shard", call.shard)
	switch {
	case call.Type == model.Database:
		attributes.PutStr("db.system.name", "postgresql")
		attributes.PutStr("db.namespace", "shop")
		attributes.PutStr("db.query.text", fmt.Sprint(call.Statement[:len(call.Statement)-len("?")], call.id))
	case call.ToService:
		attributes.PutStr("url.full", "http://10.0.0.7/stock")
	default:
		attributes.PutStr("url.full", "https://"+call.Callee+"/charges")
	}
	return traces
}

func (r madeRequest) newSpan(id, parent int64, start, duration time.Duration, failed bool) (ptrace.Traces, ptrace.Span) {
	traces := TracesOf(Span{Trace: r.trace, ID: id, Parent: parent})
	resource := traces.ResourceSpans().At(0).Resource().Attributes()
	resource.PutStr("service.name", r.service)
	resource.PutStr("service.version", cmp.Or(r.version, "1.0"))
	resource.PutStr("host.name", r.host)
	span := FirstSpan(traces)
	span.SetName(r.name)
	span.SetStartTimestamp(At(start))
	span.SetEndTimestamp(At(start + duration))
	if failed {
		span.Status().SetCode(ptrace.StatusCodeError)
	}
	return traces, span
}

func putUnlessEmpty(attributes pcommon.Map, key, value string) {
	if value != "" {
		attributes.PutStr(key, value)
	}
}

func (m *trafficMaker) shuffled(spans []ptrace.Traces) []ptrace.Traces {
	m.Shuffle(len(spans), func(i, j int) { spans[i], spans[j] = spans[j], spans[i] })
	return spans
}

// send writes spans in batches of any size, each through any of the writers.
func (m *trafficMaker) send(t *testing.T, spans []ptrace.Traces, writers ...storage.Writer) {
	t.Helper()
	for largest := max(2, len(spans)/4); len(spans) > 0; {
		size := min(len(spans), 1+m.IntN(largest))
		batch := ptrace.NewTraces()
		for _, span := range spans[:size] {
			span.ResourceSpans().At(0).CopyTo(batch.ResourceSpans().AppendEmpty())
		}
		require.NoError(t, oneOf(m, writers...).WriteTraces(t.Context(), batch))
		spans = spans[size:]
	}
}
