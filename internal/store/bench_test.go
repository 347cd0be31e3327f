package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/intake"
	"github.com/spanfold/spanfold/internal/ndjson"
)

// recordedBatches decodes the backend agents' streams, and returns their size too.
// SPANFOLD_BENCH_STREAMS may name another folder of .ndjson streams.
func recordedBatches(b *testing.B) (batches []ndjson.Batch, size int) {
	paths, err := filepath.Glob(filepath.Join(cmp.Or(os.Getenv("SPANFOLD_BENCH_STREAMS"), "../../testdata/agents"), "*.ndjson"))
	require.NoError(b, err)
	for _, path := range paths {
		if strings.HasPrefix(filepath.Base(path), "rum") {
			continue
		}
		body, err := os.ReadFile(path)
		require.NoError(b, err)
		lines := bytes.Split(bytes.TrimSpace(body), []byte("\n"))
		decoder := intake.NewDecoder(intake.Options{})
		require.NoError(b, decoder.Metadata(lines[0]))
		for _, line := range lines[1:] {
			require.NoError(b, decoder.Event(line))
		}
		batches, size = append(batches, decoder.Take()), size+len(body)
	}
	require.NotEmpty(b, batches)
	return batches, size
}

// writeAsNew writes a batch under other trace ids; equal ids stay equal under one mask.
func writeAsNew(ctx context.Context, s *Store, batch ndjson.Batch, mask uint64) (err error) {
	renew := func(id pcommon.TraceID) pcommon.TraceID {
		for i := range id {
			id[i] ^= byte(mask >> (i % 8 * 8))
		}
		return id
	}
	if batch.TraceEvents > 0 {
		for _, rs := range batch.Traces.ResourceSpans().All() {
			for _, ss := range rs.ScopeSpans().All() {
				for _, span := range ss.Spans().All() {
					span.SetTraceID(renew(span.TraceID()))
				}
			}
		}
		err = s.WriteTraces(ctx, batch.Traces)
	}
	if batch.LogEvents > 0 {
		for _, rl := range batch.Logs.ResourceLogs().All() {
			for _, sl := range rl.ScopeLogs().All() {
				for _, log := range sl.LogRecords().All() {
					log.SetTraceID(renew(log.TraceID()))
				}
			}
		}
		err = errors.Join(err, s.WriteLogs(ctx, batch.Logs))
	}
	if batch.MetricEvents > 0 {
		err = errors.Join(err, s.WriteMetrics(ctx, batch.Metrics))
	}
	return err
}

// BenchmarkStore measures encoding, folding and the commit. Each caller sends every recorded stream in turn.
func BenchmarkStore(b *testing.B) {
	for _, callers := range []int{1, 16} {
		b.Run(fmt.Sprint("callers=", callers), func(b *testing.B) {
			var events, sent int
			work := make([][]ndjson.Batch, callers)
			for i := range work {
				var size int
				work[i], size = recordedBatches(b)
				sent += size
				for _, batch := range work[i] {
					events += batch.TraceEvents + batch.LogEvents + batch.MetricEvents
				}
			}
			d := newDatabase(b)
			s, random := d.open(""), rand.New(rand.NewPCG(1, 0))
			for b.Loop() {
				var running sync.WaitGroup
				for _, batches := range work {
					mask := random.Uint64()
					running.Go(func() {
						for _, batch := range batches {
							assert.NoError(b, writeAsNew(b.Context(), s, batch, mask))
						}
					})
				}
				running.Wait()
			}
			require.NoError(b, s.Close())
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(events*b.N)/b.Elapsed().Seconds(), "events/s")
			b.ReportMetric(float64(len(d.file("")))/float64(sent*b.N), "stored/sent")
		})
	}
}
