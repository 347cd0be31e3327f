package main

import (
	"context"
	"fmt"
)

// compare measures Spanfold, in turns with the peer if there is one.
func (b *bench) compare(ctx context.Context, name string, compressed bool, sideOf func(collector) (*side, error)) error {
	var sides []*side
	for _, c := range []collector{b.spanfold, b.peer} {
		if c.binary == "" {
			continue
		}
		s, err := sideOf(c)
		if err != nil {
			return err
		}
		sides = append(sides, s)
	}
	if err := b.inTurns(ctx, b.events, compressed, sides...); err != nil {
		return err
	}
	b.printCosts(name, sides)
	return nil
}

// printCosts takes Spanfold's side first.
func (b *bench) printCosts(name string, sides []*side) {
	ours := sides[0]
	b.printf("%-12s Spanfold %s\n", name, ours.cost)
	for _, peer := range sides[1:] {
		b.printf("%-12s peer     %s: %.2f times the CPU, %.2f times the rate\n", name, peer.cost, peer.cpu/ours.cpu, peer.rate/ours.rate)
	}
}

func (b *bench) newSide(start launch) *side {
	return &side{launch: start, warmUp: b.events / 10, connections: b.connections}
}

func (b *bench) nop(ctx context.Context) error { return b.compare(ctx, "nop", false, b.toNop) }

func (b *bench) toNop(c collector) (*side, error) {
	start, err := c.pipeline("nop", "{}")
	return b.newSide(start), err
}

func (b *bench) otlp(ctx context.Context) error { return b.toOTLP(ctx, "otlp", "none") }

func (b *bench) otlpGzip(ctx context.Context) error {
	return b.toOTLP(ctx, "otlp-gzip", fmt.Sprintf("gzip, compression_params: {level: %d}", b.gzipLevel))
}

func (b *bench) toOTLP(ctx context.Context, name, compression string) error {
	sinks := map[collector]*sink{b.spanfold: newSink(), b.peer: newSink()}
	defer sinks[b.spanfold].Close()
	defer sinks[b.peer].Close()
	return b.compare(ctx, name, true, func(c collector) (*side, error) {
		start, err := c.pipeline("otlp_http", sinks[c].exporter(compression))
		s := b.newSide(start)
		s.check = func(ctx context.Context, _ *process, sent records) error {
			if err := sinks[c].await(ctx, sent); err != nil {
				return err
			}
			err := checkArrival(sent, sinks[c].count())
			if err != nil && c.peer {
				b.printf("%-12s peer     %s\n", name, err)
				return nil
			}
			return err
		}
		return s, err
	})
}
