package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"
)

const (
	soakSamples = 120
	// The last quarter's median may be so many times the third's. Goroutines follow the number of
	// open streams, which is left to chance.
	memoryGrowth, goroutineGrowth = 1.05, 1.25
	// idleGoroutines more than before the load may remain after it: pools start theirs on first use.
	idleGoroutines = 10
)

// sample is the state of the process at one moment. Sizes are in MB.
type sample struct{ resident, heap, goroutines, file float64 }

type soak struct {
	*bench
	process *process
	ledger  *ledger
	runtime runtimeWatch
	traffic traffic
	samples []sample
}

func (b *bench) soak(ctx context.Context) error {
	l, err := b.spanfold.embeddedDefault()
	if err != nil {
		return err
	}
	s := &soak{bench: b}
	// An open stream must end, and the ledger see it, well before its first lines expire.
	retention := max(b.duration/10, 30*time.Second)
	l.args = append(l.args, "--set", "exporters.sql.retention="+retention.String())
	l.env, l.consume = []string{runtimeTrace}, s.runtime.consume
	b.printf("soak: %d events a second for %s, with a retention of %s\n", b.rate, b.duration, retention)
	return l.run(ctx, func(p *process) error {
		s.process, s.ledger = p, newLedger(p)
		before, err := s.idleGoroutines(ctx)
		if err != nil {
			return err
		}
		if err := s.sampleUnderLoad(ctx); err != nil {
			return err
		}
		return s.judge(ctx, before)
	})
}

func (s *soak) idleGoroutines(ctx context.Context) (int64, error) {
	if err := sleep(ctx, 4*time.Second); err != nil {
		return 0, err
	}
	if n := s.runtime.goroutines.Load(); n > 0 {
		return n, nil
	}
	return 0, errors.New("the Go runtime listed no goroutines")
}

func (s *soak) sampleUnderLoad(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	sent, start := make(chan error, 1), time.Now()
	go func() { sent <- s.sendSteadily(ctx, s.process.intake, &s.traffic) }()
	ticks := time.NewTicker(s.duration / soakSamples)
	defer ticks.Stop()
	s.printf("%8s %12s %13s %11s %8s\n", "time", "resident MB", "live heap MB", "goroutines", "file MB")
	for {
		select {
		case err := <-sent:
			return err
		case <-ticks.C:
		}
		if err := s.sample(ctx); err != nil {
			return err
		}
		if n, row := len(s.samples), soakSamples/20; n%row == 0 {
			m := medians(s.samples[n-row:])
			s.printf("%8s %12.0f %13.0f %11.0f %8.0f\n", time.Since(start).Round(time.Second), m.resident, m.heap, m.goroutines, m.file)
		}
	}
}

func (s *soak) sample(ctx context.Context) error {
	used, err := s.process.usage()
	if err != nil {
		return err
	}
	file, err := os.Stat(s.ledger.path)
	if err != nil {
		return err
	}
	heap := float64(s.runtime.liveHeapMiB.Load()<<20) / megabyte
	s.samples = append(s.samples, sample{used.resident, heap, float64(s.runtime.goroutines.Load()), float64(file.Size()) / megabyte})
	_, err = s.ledger.update(ctx)
	return err
}

func medians(samples []sample) sample {
	of := func(field func(sample) float64) float64 {
		values := make([]float64, len(samples))
		for i, s := range samples {
			values[i] = field(s)
		}
		return median(values)
	}
	return sample{
		of(func(s sample) float64 { return s.resident }), of(func(s sample) float64 { return s.heap }),
		of(func(s sample) float64 { return s.goroutines }), of(func(s sample) float64 { return s.file }),
	}
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func (s *soak) judge(ctx context.Context, idleBefore int64) error {
	n, t := len(s.samples), &s.traffic
	if n < 4 {
		return fmt.Errorf("%d samples are too few: run it for longer", n)
	}
	held, ledgerErr := s.ledger.update(ctx)
	idleAfter, idleErr := s.idleGoroutines(ctx)
	used, usageErr := s.process.usage()
	if err := errors.Join(ledgerErr, idleErr, usageErr); err != nil {
		return err
	}
	third, last := medians(s.samples[n/2:n*3/4]), medians(s.samples[n*3/4:])
	stored, refused := s.ledger.ever(), int(t.refused.Load())
	s.printf("sent       %d events in %d requests: %d invalid lines, and %s\n", t.events, t.requests, t.invalid, t.valid)
	s.printf("refused    %d events\nstored     %s\nstill held %s\n", refused, stored, held)
	s.printf("CPU        %.0f µs an event\n", float64(used.cpu.Microseconds())/float64(t.events))
	s.printf("resident   %.0f MB in the third quarter, %.0f MB in the last, %.0f MB at most\n", third.resident, last.resident, used.peak)
	s.printf("goroutines %.0f in the third quarter, %.0f in the last; idle, %d before and %d after\n", third.goroutines, last.goroutines, idleBefore, idleAfter)

	faults := []error{checkArrival(t.valid, stored)}
	for fault, found := range map[string]bool{
		"the refused events are not the invalid lines": refused != t.invalid,
		"retention deleted no span":                    held.spans == stored.spans,
		"resident memory grows":                        last.resident > third.resident*memoryGrowth,
		"goroutines grow":                              last.goroutines > third.goroutines*goroutineGrowth,
		"goroutines outlive the load":                  idleAfter > idleBefore+idleGoroutines,
	} {
		if found {
			faults = append(faults, errors.New(fault))
		}
	}
	if err := errors.Join(faults...); err != nil {
		return err
	}
	s.printf("passed: memory and goroutines are flat, and sent = stored + refused\n")
	return nil
}
