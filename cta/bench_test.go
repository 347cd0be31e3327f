package cta_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/cta"
	"github.com/spanfold/spanfold/internal/tracejson"
)

var query = map[string]any{"db.system.name": "postgresql", "db.query.text": "SELECT name FROM books WHERE id = 7"}

// wide is a root and its callees, one after the other.
func wide(size int) []span {
	spans := []span{{id: 1, name: "root", end: 2 * size}}
	for i := 1; i < size; i++ {
		spans = append(spans, span{id: i + 1, parent: 1, name: "SELECT", start: 2 * i, end: 2*i + 1, attributes: query})
	}
	return spans
}

// deep is one chain.
func deep(size int) []span {
	spans := make([]span, size)
	for i := range spans {
		spans[i] = span{id: i + 1, parent: i, name: "SELECT", start: i, end: 2*size - i, attributes: query}
	}
	return spans
}

func BenchmarkTrace(b *testing.B) {
	for _, form := range []struct {
		name  string
		spans func(int) []span
	}{{"wide", wide}, {"deep", deep}} {
		for _, size := range []int{10_000, 100_000} {
			spans := form.spans(size)
			rand.New(rand.NewPCG(1, 1)).Shuffle(size, func(i, j int) { spans[i], spans[j] = spans[j], spans[i] })
			traces := tracesOf(b, spans...)
			trace := cta.Build(traces)[0]
			measure := func(step string, do func()) {
				b.Run(fmt.Sprintf("%s/%d/%s", form.name, size, step), func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						do()
					}
				})
			}
			measure("build", func() { cta.Build(traces) })
			measure("findings", func() { trace.Findings() })
			measure("json", func() { require.NoError(b, tracejson.Write(io.Discard, trace)) })
		}
	}
}
