// Package otlpguard bounds what OTLP requests can cost, before they are decoded.
//
// A few kilobytes of gzip can hold millions of empty spans, which take gigabytes once decoded. So a request is
// read and decompressed under a size limit, and then scanned without allocating, to count its items and
// estimate its decoded size. All requests in flight share one budget of memory.
//
// The package knows neither HTTP nor gRPC, so that it can stand in front of any OTLP server.
package otlpguard

import (
	"cmp"
	"errors"
	"fmt"

	"golang.org/x/sync/semaphore"
)

// The kinds of refusal. Every error of this package wraps one, unless it is the error of a caller's reader.
var (
	// ErrTooLarge is for a request that can never pass.
	ErrTooLarge = errors.New("the request is too large")
	// ErrOverloaded is for a request that may pass when it is sent again.
	ErrOverloaded = errors.New("the server is overloaded")
	// ErrMalformed is for a body that is not what its headers say.
	ErrMalformed = errors.New("the request is malformed")
	// ErrCompression is for an unknown compression.
	ErrCompression = errors.New("the compression is not supported")
)

// Limits bound OTLP requests. A limit of 0 has its default.
type Limits struct {
	// MaxRequestBytes is the largest body, before and after decompression.
	MaxRequestBytes int `mapstructure:"max_request_bytes"`
	// MaxRequestItems is the most spans, log records or data points in a request.
	MaxRequestItems int `mapstructure:"max_request_items"`
	// MaxInFlightBytes bounds the bodies and the estimated decoded size of all requests. One may take half of it.
	MaxInFlightBytes int `mapstructure:"max_in_flight_bytes"`

	_ struct{} // prevents unkeyed literals
}

// DefaultLimits are far above the usual batches, which have 512 items from an SDK and 8,192 from a Collector.
func DefaultLimits() Limits {
	return Limits{MaxRequestBytes: 20 << 20, MaxRequestItems: 100_000, MaxInFlightBytes: 256 << 20}
}

func (l Limits) withDefaults() Limits {
	defaults := DefaultLimits()
	return Limits{
		MaxRequestBytes:  cmp.Or(l.MaxRequestBytes, defaults.MaxRequestBytes),
		MaxRequestItems:  cmp.Or(l.MaxRequestItems, defaults.MaxRequestItems),
		MaxInFlightBytes: cmp.Or(l.MaxInFlightBytes, defaults.MaxInFlightBytes),
	}
}

// Validate reports the limits that cannot work.
func (l Limits) Validate() error {
	const minBytes = 64 << 10 // a smaller number was probably meant as MiB
	l = l.withDefaults()
	var errs []error
	if l.MaxRequestBytes < minBytes {
		errs = append(errs, fmt.Errorf("max_request_bytes must be at least %d, not %d", minBytes, l.MaxRequestBytes))
	}
	if l.MaxRequestItems < 1 {
		errs = append(errs, fmt.Errorf("max_request_items must be at least 1, not %d", l.MaxRequestItems))
	}
	if l.MaxInFlightBytes/2 < l.MaxRequestBytes {
		errs = append(errs, fmt.Errorf("max_in_flight_bytes must be at least twice max_request_bytes (%d), not %d", l.MaxRequestBytes, l.MaxInFlightBytes))
	}
	return errors.Join(errs...)
}

// Guard holds the budget that requests share. It is safe for concurrent use.
type Guard struct {
	// SizeKey is the setting that a refusal names for MaxRequestBytes. Change it only before the first request.
	SizeKey string

	limits Limits
	budget *semaphore.Weighted
}

// New returns a guard with valid limits.
func New(limits Limits) *Guard {
	limits = limits.withDefaults()
	return &Guard{SizeKey: "max_request_bytes", limits: limits, budget: semaphore.NewWeighted(int64(limits.MaxInFlightBytes))}
}

// Reservation is one request's share of the budget.
type Reservation struct {
	guard *Guard
	held  int
}

// Reserve starts a request. Release its reservation once the pipeline has returned.
func (g *Guard) Reserve() *Reservation { return &Reservation{guard: g} }

// Release gives back all that the request holds.
func (r *Reservation) Release() { r.shrink(r.held) }

// Check scans a decompressed request, and reserves the memory that decoding it will take.
func (r *Reservation) Check(signal Signal, format Format, body []byte) error {
	count := tally{maxItems: r.guard.limits.MaxRequestItems, maxBytes: r.allowance(), bytes: len(body)}
	var err error
	if format == JSON {
		err = count.scanJSON(body)
	} else {
		err = count.scanProtobuf(requestMessages[signal], body, 1)
	}
	switch {
	case err != nil:
		return err
	case count.items > count.maxItems:
		return fmt.Errorf("%w: it has more than %d %s (max_request_items); send smaller batches", ErrTooLarge, count.maxItems, signal.ItemName())
	}
	return r.grow(count.bytes)
}

// allowance is how much more the request may take.
func (r *Reservation) allowance() int { return r.guard.limits.MaxInFlightBytes/2 - r.held }

// grow never waits: OTLP clients send again, and requests that waited while holding memory could block each other.
func (r *Reservation) grow(size int) error {
	limit := r.guard.limits.MaxInFlightBytes
	if size > r.allowance() {
		return fmt.Errorf("%w: it would take more than %d bytes of memory (half of max_in_flight_bytes); send smaller batches", ErrTooLarge, limit/2)
	}
	acquired := r.guard.budget.TryAcquire(int64(size))
	if !acquired {
		return fmt.Errorf("%w: other OTLP requests hold its %d bytes of memory (max_in_flight_bytes)", ErrOverloaded, limit)
	}
	r.held += size
	return nil
}

func (r *Reservation) shrink(size int) {
	r.guard.budget.Release(int64(size))
	r.held -= size
}
