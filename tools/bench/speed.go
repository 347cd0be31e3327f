package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"golang.org/x/sync/errgroup"
)

// cost is what a load took: µs of the collector's CPU an event, and events a second by the clock.
type cost struct{ cpu, rate float64 }

func (c cost) String() string {
	return fmt.Sprintf("%5.1f µs an event, %6.0f events a second", c.cpu, c.rate)
}

func (p *process) measure(ctx context.Context, l load, connections int) (cost, error) {
	before, err := p.usage()
	if err != nil {
		return cost{}, err
	}
	start := time.Now()
	if err := l.send(ctx, p, connections); err != nil {
		return cost{}, err
	}
	elapsed := time.Since(start)
	after, err := p.usage()
	return cost{float64((after.cpu - before.cpu).Microseconds()) / float64(l.events), float64(l.events) / elapsed.Seconds()}, err
}

// compare measures Spanfold, and then the peer if there is one.
func (b *bench) compare(name string, measure func(collector) (cost, error)) error {
	own, err := measure(b.spanfold)
	if err != nil {
		return err
	}
	b.printf("%-12s Spanfold %s\n", name, own)
	if b.peer.binary == "" {
		return nil
	}
	peer, err := measure(b.peer)
	if err == nil {
		b.printf("%-12s peer     %s: %.1f times the CPU\n", name, peer, peer.cpu/own.cpu)
	}
	return err
}

func (b *bench) nop(ctx context.Context) error {
	l := b.newLoad(b.events, false)
	return b.compare("nop", func(c collector) (cost, error) { return b.toNop(ctx, c, l, b.connections) })
}

func (b *bench) toNop(ctx context.Context, c collector, l load, connections int) (took cost, err error) {
	start, err := c.pipeline("nop", "{}")
	if err != nil {
		return took, err
	}
	err = start.run(ctx, func(p *process) error {
		if err := b.newLoad(b.events/10, false).send(ctx, p, connections); err != nil {
			return err
		}
		took, err = p.measure(ctx, l, connections)
		return err
	})
	return took, err
}

func (b *bench) otlp(ctx context.Context) error     { return b.toOTLP(ctx, "otlp", "none") }
func (b *bench) otlpGzip(ctx context.Context) error { return b.toOTLP(ctx, "otlp-gzip", "gzip") }

func (b *bench) toOTLP(ctx context.Context, name, compression string) error {
	warmUp, l := b.newLoad(b.events/10, true), b.newLoad(b.events, true)
	sent := warmUp.records.plus(l.records)
	return b.compare(name, func(c collector) (took cost, err error) {
		s := newSink()
		defer s.Close()
		start, err := c.pipeline("otlp_http", s.exporter(compression))
		if err != nil {
			return took, err
		}
		err = start.run(ctx, func(p *process) error {
			if err := warmUp.send(ctx, p, b.connections); err != nil {
				return err
			}
			if took, err = p.measure(ctx, l, b.connections); err != nil {
				return err
			}
			return s.await(ctx, sent)
		})
		if err != nil {
			return took, err
		}
		if err = checkArrival(sent, s.count()); err != nil && c.peer {
			b.printf("%-12s peer     %s\n", name, err)
			return took, nil
		}
		return took, err
	})
}

func (b *bench) store(ctx context.Context) error {
	costs, err := b.toStore(ctx, nil, b.events/10, b.events)
	if err == nil {
		b.printf("%-12s Spanfold %s\n", "store", costs[1])
	}
	return err
}

// toStore sends loads of these sizes to one embedded default. All must be committed by the last answer.
func (b *bench) toStore(ctx context.Context, env []string, sizes ...int) (costs []cost, err error) {
	start, err := b.spanfold.embeddedDefault()
	if err != nil {
		return nil, err
	}
	start.env = env
	err = start.run(ctx, func(p *process) error {
		var sent records
		for _, events := range sizes {
			l := b.newLoad(events, false)
			took, err := p.measure(ctx, l, b.connections)
			if err != nil {
				return err
			}
			costs, sent = append(costs, took), sent.plus(l.records)
		}
		stored, err := newLedger(p).update(ctx)
		if err != nil {
			return err
		}
		return checkArrival(sent, stored)
	})
	return costs, err
}

// quiet opens gzip streams that each send a recording and then nothing. The sink shows when all are read.
func (b *bench) quiet(ctx context.Context) error {
	s := newSink()
	defer s.Close()
	start, err := b.spanfold.pipeline("otlp_http", s.exporter("none"))
	if err != nil {
		return err
	}
	return start.run(ctx, func(p *process) error {
		var requests errgroup.Group
		pipes, sent, err := b.openStreams(ctx, p, &requests)
		if err == nil {
			err = b.reportQuiet(ctx, p, s, sent)
		}
		for _, pipe := range pipes {
			_ = pipe.Close()
		}
		_ = requests.Wait() // they end with no gzip trailer, as when an agent is killed
		return err
	})
}

func (b *bench) openStreams(ctx context.Context, p *process, requests *errgroup.Group) (pipes []*io.PipeWriter, sent records, err error) {
	client, packer := newClient(), newPacker(nil)
	for i := range b.streams {
		source := b.sources[i%len(b.sources)]
		body, pipe := io.Pipe()
		pipes = append(pipes, pipe)
		requests.Go(func() error { return p.postAll(ctx, client, body, true) })
		packer.Reset(pipe)
		if err := (openStream{pipe, packer}).write(source.Anew(b.nextPass(), 0)); err != nil {
			return pipes, sent, fmt.Errorf("opening stream %d: %w", i+1, err)
		}
		for _, e := range source.events {
			sent = sent.plus(e.records)
		}
	}
	return pipes, sent, nil
}

func (b *bench) reportQuiet(ctx context.Context, p *process, s *sink, sent records) error {
	if err := s.await(ctx, sent); err != nil {
		return err
	}
	if err := checkArrival(sent, s.count()); err != nil {
		return err
	}
	if err := sleep(ctx, b.settle); err != nil {
		return err
	}
	used, err := p.usage()
	if err == nil {
		b.printf("%-12s Spanfold %.0f MB resident with %d open gzip streams, %.0f MB at most\n", "quiet", used.resident, b.streams, used.peak)
	}
	return err
}
