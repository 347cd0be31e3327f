package main

import (
	"context"
	"fmt"
	"time"
)

// turns is how often each side gets a part of its load. The speed of a shared machine
// drifts, and only sides that take turns meet the same.
// A store gets fewer and longer turns, in which its background work runs beside the load.
const turns, storeTurns = 20, 4

// maxLoadEvents bounds the memory that a warm-up takes.
const maxLoadEvents = 250_000

// cost is what a load took: µs of the collector's CPU an event, and events a second by the clock.
type cost struct {
	cpu, rate float64
	// bytes is the stored size of an event, or 0 where it is not known. peak is the most resident MB.
	bytes, peak float64
}

func (c cost) String() string {
	text := fmt.Sprintf("%5.1f µs an event, %6.0f events a second, %4.0f MB resident at most", c.cpu, c.rate, c.peak)
	if c.bytes > 0 {
		text += fmt.Sprintf(", %.0f bytes an event", c.bytes)
	}
	return text
}

// A side is one of the processes that a scenario compares.
type side struct {
	launch
	// warmUp is the number of events that go before the measured ones.
	warmUp, connections int
	// stores is set for a side that goes on working after its answers. It has to come to rest after each turn.
	stores bool
	// afterTurn, if set, runs right after the last answer of each turn.
	afterTurn func(ctx context.Context, p *process) error
	// check, if set, says whether all that was sent has arrived.
	check func(ctx context.Context, p *process, sent records) error

	process *process
	// sent and sentEvents include the warm-up.
	sent       records
	sentEvents int
	events     int
	elapsed    time.Duration
	cpuBefore  time.Duration
	cost
}

// inTurns starts the sides, sends each that many events, and leaves their costs in them.
func (b *bench) inTurns(ctx context.Context, events int, compressed bool, sides ...*side) error {
	return runAll(ctx, sides, func() error {
		for _, s := range sides {
			err := b.warmUp(ctx, s)
			if err != nil {
				return fmt.Errorf("warming up: %w", err)
			}
		}
		for _, s := range sides {
			used, err := s.process.usage()
			if err != nil {
				return err
			}
			s.events, s.elapsed, s.cpuBefore = 0, 0, used.cpu
		}
		count := turns
		if sides[0].stores {
			count = storeTurns
		}
		for range count {
			l, err := b.newLoad(max(1, events/count), compressed)
			if err != nil {
				return err
			}
			for _, s := range sides {
				err = s.takeTurn(ctx, l)
				if err != nil {
					return err
				}
			}
		}
		return finish(ctx, sides)
	})
}

func (b *bench) warmUp(ctx context.Context, s *side) error {
	for s.events < s.warmUp {
		l, err := b.newLoad(min(s.warmUp-s.events, maxLoadEvents), false)
		if err != nil {
			return err
		}
		err = s.send(ctx, l)
		if err != nil {
			return err
		}
	}
	return s.rest(ctx)
}

func (s *side) takeTurn(ctx context.Context, l load) error {
	err := s.send(ctx, l)
	if err == nil && s.afterTurn != nil {
		err = s.afterTurn(ctx, s.process)
	}
	if err != nil {
		return err
	}
	return s.rest(ctx)
}

// rest waits until a side that stores has been all but idle for longer than Spanfold puts off its summaries.
func (s *side) rest(ctx context.Context) error {
	const window, idle, mostWindows = 4 * time.Second, 100 * time.Millisecond, 150
	if !s.stores {
		return nil
	}
	var before time.Duration
	for range mostWindows {
		used, err := s.process.usage()
		if err != nil || before > 0 && used.cpu-before < idle {
			return err
		}
		before = used.cpu
		err = sleep(ctx, window)
		if err != nil {
			return err
		}
	}
	return fmt.Errorf("it is still at work %s after its last answer", mostWindows*window)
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
	s.elapsed += time.Since(start)
	s.events += l.events
	s.sentEvents += l.events
	s.sent = s.sent.plus(l.records)
	return err
}

// finish counts the CPU time between a side's turns too, since a process may put work off until then.
func finish(ctx context.Context, sides []*side) error {
	for _, s := range sides {
		used, err := s.process.usage()
		if err != nil {
			return err
		}
		s.cost = cost{
			cpu:  float64((used.cpu - s.cpuBefore).Microseconds()) / float64(s.events),
			rate: float64(s.events) / s.elapsed.Seconds(),
			peak: used.peak,
		}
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
