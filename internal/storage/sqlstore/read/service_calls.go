package read

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"maps"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

const (
	// The sample is drawn from the range's newest sampleRequests requests. Each kind of request has
	// its turn, so that a rare one is in it too.
	sampleRequests = 2500
	sampleTraces   = 200
	sampleSpans    = 5000
)

type spanRef struct{ trace, id int64 }

type sampledSpan struct {
	spanRef
	parent, nanos    int64
	traceID, service string
	kind             ptrace.SpanKind
	status           ptrace.StatusCode
	// own and common are the attributes of an outgoing call.
	own, common string
}

// Calls implements [storage.Reader].
func (c *Client) Calls(ctx context.Context, query storage.ServiceQuery) (storage.CallSample, error) {
	return ask(ctx, c, func(tx *snapshot) (storage.CallSample, error) { return readCalls(ctx, tx, query.Range, query.Service) })
}

func readCalls(ctx context.Context, tx *snapshot, r storage.Range, service string) (storage.CallSample, error) {
	sample := storage.CallSample{Calls: []*storage.Call{}}
	keys, err := sampleOfTraces(ctx, tx, r, service)
	if err != nil || len(keys) == 0 {
		return sample, err
	}
	spans, traces, err := readSampledSpans(ctx, tx, keys)
	if err != nil {
		return sample, err
	}
	calls, err := callsIn(spans)
	sample.Traces = traces
	for _, call := range calls {
		if service == "" || call.Caller == service || call.Kind == "service" && call.Callee == service {
			sample.Calls = append(sample.Calls, call)
		}
	}
	slices.SortFunc(sample.Calls, func(a, b *storage.Call) int {
		return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Caller, b.Caller), cmp.Compare(a.Callee, b.Callee), cmp.Compare(a.Kind, b.Kind))
	})
	return sample, err
}

// sampleOfTraces returns the keys of the sampled traces.
func sampleOfTraces(ctx context.Context, tx *snapshot, r storage.Range, service string) ([]int64, error) {
	table, err := requestsTable(ctx, tx)
	if err != nil {
		return nil, err
	}
	// One service's requests are sought further back: to skip a row costs less than to return it.
	reach := sampleRequests
	if service != "" {
		reach *= 4
	}
	type candidate struct{ turn, key, spans int64 }
	var candidates []candidate
	turns := map[[2]string]int64{}
	args := sqldb.Args{"Table": table, "Range": r, "Service": service, "Searched": reach, "Limit": sampleRequests}
	err = tx.Query(ctx, "select_sample_candidates", args, func(rows *sql.Rows) error {
		var c candidate
		var kind [2]string
		err := rows.Scan(&c.key, &c.spans, &kind[0], &kind[1])
		turns[kind]++
		c.turn = turns[kind]
		candidates = append(candidates, c)
		return err
	})
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.turn, b.turn) })
	keys := map[int64]bool{}
	// Half of the spans are left for the traces' other requests.
	room := int64(sampleSpans / 2)
	for _, c := range candidates {
		if len(keys) < sampleTraces && c.spans <= room {
			keys[c.key] = true
			room -= c.spans
		}
	}
	if len(keys) == 0 && len(candidates) > 0 {
		return []int64{candidates[0].key}, err
	}
	return slices.Collect(maps.Keys(keys)), err
}

func readSampledSpans(ctx context.Context, tx *snapshot, keys []int64) (spans []sampledSpan, traces int, err error) {
	err = tx.Query(ctx, "select_sampled_spans", sqldb.Args{"Traces": keys, "Limit": sampleSpans}, func(rows *sql.Rows) error {
		var s sampledSpan
		err := rows.Scan(&s.trace, &s.id, &s.parent, &s.nanos, &s.traceID, &s.service, &s.kind, &s.status, &s.own, &s.common)
		if len(spans) == 0 || spans[len(spans)-1].trace != s.trace {
			traces++
		}
		spans = append(spans, s)
		return err
	})
	return spans, traces, err
}

// callsIn finds a call where a span's parent is another service's, and where an outgoing span has
// no such child and names its target.
func callsIn(spans []sampledSpan) (map[[3]string]*storage.Call, error) {
	calls := map[[3]string]*storage.Call{}
	add := func(caller, kind, callee string, s *sampledSpan, count int64, ms float64) {
		key := [3]string{caller, kind, callee}
		if calls[key] == nil {
			calls[key] = &storage.Call{Caller: caller, Kind: kind, Callee: callee, TraceID: s.traceID, SpanID: fmt.Sprintf("%016x", uint64(s.id))}
		}
		call := calls[key]
		call.Count += count
		call.MeanMS += (ms - call.MeanMS*float64(count)) / float64(call.Count)
		if s.status == ptrace.StatusCodeError {
			call.Failed += count
		}
	}
	byRef := make(map[spanRef]*sampledSpan, len(spans))
	for i := range spans {
		byRef[spans[i].spanRef] = &spans[i]
	}
	answered := map[*sampledSpan]bool{}
	for i := range spans {
		s := &spans[i]
		parent := byRef[spanRef{s.trace, s.parent}]
		if s.parent == 0 || parent == nil {
			continue
		}
		if parent.service != s.service || parent.own != "" && (s.kind == ptrace.SpanKindServer || s.kind == ptrace.SpanKindConsumer) {
			answered[parent] = true
			add(parent.service, "service", s.service, s, 1, s.milliseconds())
		}
	}
	for i := range spans {
		s := &spans[i]
		if s.own == "" || answered[s] {
			continue
		}
		var facts callFacts
		if err := cmp.Or(json.Unmarshal([]byte(s.common), &facts), json.Unmarshal([]byte(s.own), &facts)); err != nil {
			return nil, err
		}
		if kind, callee := facts.target(); callee != "" {
			count, ms := facts.compressed(s.milliseconds())
			add(s.service, kind, callee, s, count, ms)
		}
	}
	return calls, nil
}

func (s *sampledSpan) milliseconds() float64 { return float64(max(s.nanos, 0)) / 1e6 }

// looseText is an attribute that should be a string. A value of another type is its JSON.
type looseText string

func (t *looseText) UnmarshalJSON(data []byte) error {
	if data[0] == '"' || data[0] == 'n' {
		return json.Unmarshal(data, (*string)(t))
	}
	*t = looseText(data)
	return nil
}

// callFacts is what an outgoing span says of its target, by current and by older conventions.
type callFacts struct {
	Database    looseText `json:"db.system.name"`
	OldDatabase looseText `json:"db.system"`
	Schema      looseText `json:"db.namespace"`
	OldSchema   looseText `json:"db.name"`
	Broker      looseText `json:"messaging.system"`
	Queue       looseText `json:"messaging.destination.name"`
	Address     looseText `json:"server.address"`
	OldAddress  looseText `json:"net.peer.name"`
	Port        looseText `json:"server.port"`
	URL         looseText `json:"url.full"`
	OldURL      looseText `json:"http.url"`
	Peer        looseText `json:"peer.service"`
	Resource    looseText `json:"elastic.context.destination.service.resource"`
	Count       looseText `json:"elastic.composite.count"`
	SumMS       looseText `json:"elastic.composite.sum"`
}

func (f *callFacts) target() (kind, name string) {
	if system := cmp.Or(f.Database, f.OldDatabase); system != "" {
		return "database", strings.TrimSuffix(string(system+"/"+cmp.Or(f.Schema, f.OldSchema)), "/")
	}
	if f.Broker != "" || f.Queue != "" {
		return "queue", strings.Trim(string(f.Broker+"/"+f.Queue), "/")
	}
	address := string(cmp.Or(f.Address, f.OldAddress))
	if address != "" && f.Port != "" {
		address = net.JoinHostPort(address, string(f.Port))
	}
	if address == "" {
		if u, err := url.Parse(string(cmp.Or(f.URL, f.OldURL))); err == nil {
			address = u.Host
		}
	}
	return "host", cmp.Or(address, string(f.Peer), string(f.Resource))
}

// compressed returns the calls that a span of that duration stands for, and their time.
func (f *callFacts) compressed(ms float64) (int64, float64) {
	count, err := strconv.ParseInt(string(f.Count), 10, 32)
	if err != nil || count < 1 {
		return 1, ms
	}
	if sum, err := strconv.ParseFloat(string(f.SumMS), 64); err == nil && sum >= 0 && sum < 1e15 {
		ms = sum
	}
	return count, ms
}
