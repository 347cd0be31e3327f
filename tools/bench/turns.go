package main

import (
	"context"
	"fmt"
	"time"
)

// turns is how often each side gets a part of its load. The speed of a shared machine
// drifts, and only sides that take turns meet the same.
const turns = 20

// cost is what a load took: µs of the collector's CPU an event, and events a second by the clock.
type cost struct{ cpu, rate float64 }

func (c cost) String() string {
	return fmt.Sprintf("%5.1f µs an event, %6.0f events a second", c.cpu, c.rate)
}

// A side is one of the processes that a scenario compares.
type side struct {
	launch
	// warmUp is the number of events that go before the measured ones.
	warmUp, connections int
	// check, if set, says whether all that was sent has arrived.
	check func(ctx context.Context, p *process, sent records) error

	process   *process
	sent      records
	events    int
	elapsed   time.Duration
	cpuBefore time.Duration
	cost
}

// inTurns starts the sides, sends each that many events, and leaves their costs in them.
func (b *bench) inTurns(ctx context.Context, events int, compressed bool, sides ...*side) error {
	return runAll(ctx, sides, func() error {
		for _, s := range sides {
			if err := s.send(ctx, b.newLoad(s.warmUp, false)); err != nil {
				return err
			}
		}
		for _, s := range sides {
			used, err := s.process.usage()
			if err != nil {
				return err
			}
			s.events, s.elapsed, s.cpuBefore = 0, 0, used.cpu
		}
		for range turns {
			l := b.newLoad(max(1, events/turns), compressed)
			for _, s := range sides {
				if err := s.send(ctx, l); err != nil {
					return err
				}
			}
		}
		return finish(ctx, sides)
	})
}

func runAll(ctx context.Context, sides []*side, use func() error) error {
	if len(sides) == 0 {
		return use()
	}
	return sides[0].run(ctx, func(p *process) error {
		sides[0].process = p
		return runAll(ctx, sides[1:], use)
	})
}

func (s *side) send(ctx context.Context, l load) error {
	start := time.Now()
	err := l.send(ctx, s.process, s.connections)
	s.sent, s.events, s.elapsed = s.sent.plus(l.records), s.events+l.events, s.elapsed+time.Since(start)
	return err
}

// finish counts the CPU time between a side's turns too, since a process may put work off until then.
func finish(ctx context.Context, sides []*side) error {
	for _, s := range sides {
		used, err := s.process.usage()
		if err != nil {
			return err
		}
		s.cost = cost{float64((used.cpu - s.cpuBefore).Microseconds()) / float64(s.events), float64(s.events) / s.elapsed.Seconds()}
	}
	for _, s := range sides {
		if s.check == nil {
			continue
		}
		if err := s.check(ctx, s.process, s.sent); err != nil {
			return err
		}
	}
	return nil
}
