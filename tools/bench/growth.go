package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// growth measures a side at a size, in turns with one at ten times that.
func (b *bench) growth(ctx context.Context, name string, size, events int, compressed bool, sideOf func(size int) (*side, error)) error {
	small, err := sideOf(size)
	if err != nil {
		return err
	}
	large, err := sideOf(10 * size)
	if err != nil {
		return err
	}
	if err := b.inTurns(ctx, events, compressed, small, large); err != nil {
		return err
	}
	b.printf("%-12s Spanfold %5.1f µs an event with %d, %.1f µs with %d: %.2f times\n", name, small.cpu, size, large.cpu, 10*size, large.cpu/small.cpu)
	return nil
}

func (b *bench) moreEvents(ctx context.Context) error {
	return b.growth(ctx, "events", b.events/2, b.events/2, false, func(before int) (*side, error) {
		s, err := b.toNop(b.spanfold)
		s.warmUp = before
		return s, err
	})
}

func (b *bench) moreConnections(ctx context.Context) error {
	return b.growth(ctx, "connections", b.connections, 2*b.events, true, func(connections int) (*side, error) {
		s, err := b.toNop(b.spanfold)
		s.connections = connections
		return s, err
	})
}

func (b *bench) moreColumns(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "spanfold-bench-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	return b.growth(ctx, "columns", 10, b.events/2, false, func(columns int) (*side, error) {
		path := filepath.Join(dir, fmt.Sprintf("wide%d.yaml", columns))
		s, err := b.toStore(b.spanfold, "")
		s.env = []string{"SPANFOLD_DEFINITIONS=" + path}
		return s, errors.Join(err, os.WriteFile(path, definition(columns), 0o600))
	})
}

// definition has columns of four kinds in turn. Half of them find values in the traffic.
func definition(columns int) []byte {
	kinds := []string{
		`{name: c%d, from: root, value: 'span.attributes["http.request.method"]'}`,
		`{name: c%d, when: 'span.attributes["db.query.text"] != nil', unit: ms, take: sum}`,
		`{name: c%d, value: 'span.attributes["label_%[1]d"]'}`,
		`{name: c%d, when: 'span.name == "step %[1]d"', take: count}`,
	}
	text := []byte("columns:\n")
	for i := range columns {
		text = fmt.Appendf(text, "  - "+kinds[i%len(kinds)]+"\n", i)
	}
	return text
}

func (b *bench) moreRows(ctx context.Context) error {
	return b.growth(ctx, "rows", b.events/2, b.events/4, false, func(stored int) (*side, error) {
		s, err := b.toStore(b.spanfold, "")
		s.warmUp = stored
		return s, err
	})
}
