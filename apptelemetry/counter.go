package apptelemetry

import (
	"context"
	"math"
	"slices"
	"sync/atomic"
	"time"
)

// Counter is a total that only grows, such as the orders taken since the start.
type Counter struct{ total *reading }

// Gauge is a value that goes up and down, such as the files open now.
type Gauge struct{ value *reading }

// reading is a counter or a gauge in the registry.
type reading struct {
	name, kind, unit string
	bits             atomic.Uint64
}

// RegisterCounter returns the counter of that name: each call gives access to the same total.
// The unit may be empty.
func (a *Application) RegisterCounter(name, unit string) *Counter {
	return &Counter{a.registerReading(name, "counter", unit)}
}

// RegisterGauge is RegisterCounter for a gauge, which starts at zero.
func (a *Application) RegisterGauge(name, unit string) *Gauge {
	return &Gauge{a.registerReading(name, "gauge", unit)}
}

// Add raises the counter. An amount that is negative or not finite is ignored.
func (c *Counter) Add(amount float64) {
	if c != nil && amount > 0 {
		c.total.add(amount)
	}
}

// Add changes the gauge. An amount that is not finite is ignored.
func (g *Gauge) Add(amount float64) {
	if g != nil {
		g.value.add(amount)
	}
}

// Set replaces the gauge's value. One that is not finite is ignored.
func (g *Gauge) Set(value float64) {
	if g != nil && g.value != nil && isFinite(value) {
		g.value.bits.Store(math.Float64bits(value))
	}
}

func (r *reading) add(amount float64) {
	if r == nil {
		return
	}
	for {
		old := r.bits.Load()
		sum := math.Float64frombits(old) + amount
		if !isFinite(sum) || r.bits.CompareAndSwap(old, math.Float64bits(sum)) {
			return
		}
	}
}

func (a *Application) registerReading(name, kind, unit string) (found *reading) {
	if name == "" {
		return nil
	}
	a.register("counters", func(r *registry) bool {
		if i := slices.IndexFunc(r.counters, func(c *reading) bool { return c.name == name && c.kind == kind }); i >= 0 {
			found = r.counters[i]
		} else if len(r.counters) < maxCounters {
			found = &reading{name: name, kind: kind, unit: unit}
			r.counters = append(r.counters, found)
		}
		return found != nil
	})
	return found
}

func (a *Application) reportCounters(ctx context.Context) {
	ticker := time.NewTicker(a.config.CounterInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			a.sendCounters()
		case <-ctx.Done():
			return
		}
	}
}

func (a *Application) sendCounters() {
	a.registry.mu.Lock()
	counters := a.registry.counters
	a.registry.mu.Unlock()
	var b []byte
	now := time.Now().UnixMicro()
	for _, c := range counters {
		b = appendString(append(b[:0], `{"counter":{"name":`...), c.name, maxKeyBytes)
		b = appendField(appendField(b, "type", c.kind), "unit", c.unit)
		b = appendFloat(append(b, `,"value":`...), math.Float64frombits(c.bits.Load()))
		b = append(appendInt(b, `,"time":`, now), "}}\n"...)
		a.send(b, false)
	}
}
