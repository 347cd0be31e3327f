// Package history makes up the traffic of a ticket seller, as Elastic agents would report it. It holds
// three faults to find: a bad deploy, a slow tenant and a failing host. Only its times differ between runs.
package history

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"time"
)

// The services. Pages in browsers call the API, which calls the other two.
const (
	Web      = "tickets-web"
	API      = "tickets-api"
	Seats    = "tickets-seats"
	Payments = "tickets-payments"
)

// What there is to find.
const (
	// BadVersion of Seats follows GoodVersion, and runs RepeatedStatement once for each block of seats.
	BadVersion        = "4.2.0"
	GoodVersion       = "4.1.0"
	RepeatedStatement = "SELECT cents FROM prices WHERE block_id = ?"
	// SlowTenant, in the label "tenant" of API, waits for SlowStatement in each request.
	SlowTenant    = "globex"
	SlowStatement = "SELECT role FROM grants WHERE tenant_id = ? AND user_id = ?"
	// FailingHost is an instance of Payments that often cannot reach the bank.
	FailingHost = "pay-2"
	// Order is a value of the label "order_id" in the last hour.
	Order = "1200"
)

const (
	// Length is how far the history reaches back.
	Length = 3 * time.Hour
	// The faults begin within the last hour, which the viewer shows first, or before it.
	deployAge, hostFaultAge = 35 * time.Minute, 80 * time.Minute
	meanPause               = 3 * time.Second
	// longestVisit keeps a visit that would end in the future for the next call.
	longestVisit   = 10 * time.Second
	metricInterval = time.Minute
	firstOrder     = 600
)

// Traffic is the history, and goes on past its end with the same faults.
type Traffic struct {
	// Deploy is when BadVersion replaced GoodVersion, and HostFault when FailingHost began to fail.
	Deploy, HostFault time.Time

	start, nextVisit, nextMetrics time.Time
	nextOrder                     int
	random                        *rand.Rand
	pending                       []report
}

// instance is a process with an agent.
type instance struct {
	service, version, host string
}

// report is an event with the instance that sends it.
type report struct {
	from  instance
	event event
}

// New returns a history of [Length] that ends now.
func New(now time.Time) *Traffic {
	now = now.Truncate(time.Second)
	start := now.Add(-Length)
	return &Traffic{
		Deploy: now.Add(-deployAge), HostFault: now.Add(-hostFaultAge),
		start: start, nextVisit: start, nextMetrics: start, nextOrder: firstOrder, random: rand.New(rand.NewPCG(1, 2)),
	}
}

// Streams returns what has happened until a time and no earlier call returned, of the last [Length] at most.
// Each stream is the body of a request to /intake/v2/events.
func (t *Traffic) Streams(until time.Time) ([][]byte, error) {
	oldest := until.Truncate(time.Second).Add(-Length)
	if oldest.Sub(t.nextVisit) > time.Minute { // the machine has slept
		t.nextVisit, t.nextMetrics = oldest, oldest
	}
	for t.nextVisit.Add(longestVisit).Before(until) {
		t.visit(t.nextVisit)
		t.nextVisit = t.nextVisit.Add(time.Duration(t.random.Float64() * 2 * float64(meanPause) / t.load(t.nextVisit)))
	}
	for t.nextMetrics.Before(until) {
		t.measure(t.nextMetrics)
		t.nextMetrics = t.nextMetrics.Add(metricInterval)
	}
	reports := t.pending
	t.pending = nil
	return encode(reports)
}

// load rises and falls around 1.
func (t *Traffic) load(at time.Time) float64 {
	const period = 100 * time.Minute
	return 1 + 0.25*math.Sin(2*math.Pi*float64(at.Sub(t.start))/float64(period))
}

// instances are those of a service that run at a time.
func (t *Traffic) instances(service string, at time.Time) []instance {
	version, hosts := "7.3.2", []string{"api-1", "api-2"}
	switch service {
	case Payments:
		version, hosts = "2.8.0", []string{"pay-1", FailingHost, "pay-3"}
	case Seats:
		version, hosts = GoodVersion, []string{"seats-1", "seats-2"}
		if !at.Before(t.Deploy) {
			version = BadVersion
		}
	}
	instances := make([]instance, len(hosts))
	for i, host := range hosts {
		instances[i] = instance{service: service, version: version, host: host}
	}
	return instances
}

func (t *Traffic) measure(at time.Time) {
	for _, service := range []string{API, Seats, Payments} {
		for _, from := range t.instances(service, at) {
			processor := 0.15 * t.load(at) * t.spread(0.1)
			if from.version == BadVersion {
				processor *= 3
			}
			t.report(from, event{Metricset: &metricset{Timestamp: at.UnixMicro(), Samples: map[string]sample{
				"system.process.cpu.total.norm.pct": {Value: processor},
				"system.process.memory.rss.bytes":   {Value: math.Round(200e6 * t.spread(0.02))},
			}}})
		}
	}
}

func (t *Traffic) report(from instance, e event) {
	t.pending = append(t.pending, report{from: from, event: e})
}

// spread is a factor around 1 with a long tail upwards, as durations have.
func (t *Traffic) spread(sigma float64) float64 { return math.Exp(sigma * t.random.NormFloat64()) }

func (t *Traffic) about(ms float64) time.Duration {
	return time.Duration(ms * t.spread(0.25) * float64(time.Millisecond)).Round(time.Microsecond)
}

func (t *Traffic) newID() string { return fmt.Sprintf("%016x", t.random.Uint64()) }

func pick[T any](t *Traffic, from []T) T { return from[t.random.IntN(len(from))] }

// encode makes one stream for each instance.
func encode(reports []report) ([][]byte, error) {
	var order []instance
	events := map[instance][]event{}
	for _, r := range reports {
		if events[r.from] == nil {
			order = append(order, r.from)
			events[r.from] = []event{{Metadata: metadataOf(r.from)}}
		}
		events[r.from] = append(events[r.from], r.event)
	}
	streams := make([][]byte, len(order))
	for i, from := range order {
		var stream bytes.Buffer
		encoder := json.NewEncoder(&stream)
		for _, e := range events[from] {
			if err := encoder.Encode(e); err != nil {
				return nil, fmt.Errorf("encoding an event of %s: %w", from.service, err)
			}
		}
		streams[i] = stream.Bytes()
	}
	return streams, nil
}
