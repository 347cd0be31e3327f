package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
)

// growth measures at a size and at ten times that.
func (b *bench) growth(name string, size int, measure func(size int) (cost, error)) error {
	small, err := measure(size)
	if err != nil {
		return err
	}
	large, err := measure(10 * size)
	if err == nil {
		b.reportGrowth(name, size, small, large)
	}
	return err
}

func (b *bench) reportGrowth(name string, size int, small, large cost) {
	b.printf("%-12s Spanfold %5.1f µs an event with %d, %.1f µs with %d: %.2f times\n", name, small.cpu, size, large.cpu, 10*size, large.cpu/small.cpu)
}

func (b *bench) moreEvents(ctx context.Context) error {
	return b.growth("events", b.events/2, func(events int) (cost, error) {
		return b.toNop(ctx, b.spanfold, b.newLoad(events, false), b.connections)
	})
}

func (b *bench) moreConnections(ctx context.Context) error {
	l := b.newLoad(b.events, true)
	return b.growth("connections", b.connections, func(connections int) (cost, error) {
		return b.toNop(ctx, b.spanfold, l, connections)
	})
}

func (b *bench) moreColumns(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "spanfold-bench-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "wide.yaml")
	return b.growth("columns", 10, func(columns int) (cost, error) {
		if err := os.WriteFile(path, definition(columns), 0o600); err != nil {
			return cost{}, err
		}
		costs, err := b.toStore(ctx, []string{"SPANFOLD_DEFINITIONS=" + path}, b.events/10, b.events/2)
		if err != nil {
			return cost{}, err
		}
		return costs[1], nil
	})
}

// definition has columns of four kinds in turn. Half of them find values in the recordings.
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
	size := b.events / 2
	costs, err := b.toStore(ctx, nil, size, size, 8*size, size)
	if err == nil {
		b.reportGrowth("rows", size, costs[1], costs[3])
	}
	return err
}
