// Package shop makes up the traffic of a shop with three services, as Elastic's Node.js agent would
// report it, for benchmarks and tests. Unlike a replay, its ids, users, URLs and times all
// vary, so it compresses and indexes like real traffic.
//
// Three incidents are planted: one tenant is slow, a deploy makes the catalog slow, and one host fails.
package shop

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"time"
)

// The services.
const (
	Storefront = "storefront"
	Catalog    = "catalog"
	Payments   = "payments"
)

// The incidents.
const (
	// SlowTenant is the label tenant of the storefront's requests that take 400 ms more in their own code.
	SlowTenant = "t-07"
	// BadVersion replaces GoodVersion of the catalog at [Options.Deploy], and runs PriceStatement for each price.
	BadVersion     = "2.0.0"
	GoodVersion    = "1.9.3"
	PriceStatement = "SELECT amount FROM prices WHERE sku = ?"
	// FailingHost is the host of payments from which half of the calls to CardProcessor fail.
	FailingHost   = "payments-2"
	CardProcessor = "cards.example"
)

// bodyEvents is about the size of a request body.
const bodyEvents = 300

// Options decide the traffic. The same options give the same bytes.
type Options struct {
	Seed uint64
	// Traces begin evenly spread between From and To. A trace has about seven events.
	Traces   int
	From, To time.Time
	// Deploy is by default after three fifths of that time.
	Deploy time.Time
}

// Truth is what the shop itself counted, to check answers against.
type Truth struct {
	Events, Spans, Logs int
	// DurationsMS has the duration of each request.
	DurationsMS map[Route][]float64
	// Statements has the database calls by their text without literals, and Calls all calls.
	Statements map[string]Totals
	Calls      map[Dependency]Totals
	// FirstOrder is the label order_id of the first checkout, which is also in a log record of FirstOrderTrace.
	FirstOrder, FirstOrderTrace string
}

// Route is a service and a request's name.
type Route struct{ Service, Name string }

// Dependency is a service and what it calls: another service, a database or a host.
type Dependency struct{ Caller, Callee string }

// Totals sum up calls.
type Totals struct {
	Count, Failed int
	MS            float64
}

func (t Totals) with(ms float64, failed bool) Totals {
	t.Count++
	t.MS += ms
	if failed {
		t.Failed++
	}
	return t
}

// Quantile returns the least duration of a route that has more than the share q of its requests at or below it.
func (t *Truth) Quantile(route Route, q float64) float64 {
	sorted := slices.Sorted(slices.Values(t.DurationsMS[route]))
	return sorted[min(len(sorted)-1, int(q*float64(len(sorted))))]
}

// Shop is one run of traffic. It is not safe for concurrent use.
type Shop struct {
	// Truth is whole once Bodies has ended.
	Truth   Truth
	options Options
	random  *rand.Rand
	// streams are in the order of their first event, since that of a map would change the output from run to run.
	streams []*stream
}

// process is one agent.
type process struct{ service, host, version string }

// stream is the events that an agent has not sent yet.
type stream struct {
	process
	lines  []byte
	events int
}

// New returns a shop that has had no traffic yet.
func New(options Options) *Shop {
	if options.Deploy.IsZero() {
		options.Deploy = options.From.Add(options.To.Sub(options.From) / 5 * 3)
	}
	return &Shop{
		options: options, random: rand.New(rand.NewPCG(options.Seed, options.Seed)),
		Truth: Truth{DurationsMS: map[Route][]float64{}, Statements: map[string]Totals{}, Calls: map[Dependency]Totals{}},
	}
}

// Bodies yields request bodies for /intake/v2/events, each from one process, roughly in the order of time.
// The spans of a trace are thus spread over several. The caller may keep them.
func (s *Shop) Bodies() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		step := float64(s.options.To.Sub(s.options.From)) / float64(s.options.Traces)
		for n := range s.options.Traces {
			s.visit(s.options.From.Add(time.Duration((float64(n) + s.random.Float64()) * step)))
			isLast := n == s.options.Traces-1
			for _, stream := range s.streams {
				isDue := stream.events >= bodyEvents || isLast && stream.events > 0
				if isDue && !yield(stream.flush()) {
					return
				}
			}
		}
	}
}

func (s *Shop) streamOf(p process) *stream {
	i := slices.IndexFunc(s.streams, func(stream *stream) bool { return stream.process == p })
	if i < 0 {
		i = len(s.streams)
		s.streams = append(s.streams, &stream{process: p})
	}
	return s.streams[i]
}

func (s *stream) flush() []byte {
	body := fmt.Appendf(make([]byte, 0, len(metadataLine)+len(s.lines)+100), metadataLine+"\n", s.service, s.version, s.host)
	body = append(body, s.lines...)
	s.lines, s.events = s.lines[:0], 0
	return body
}
