package sqlstore_test

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/ingest/elastic"
	recorded "github.com/spanfold/spanfold/internal/ingest/replay"
	"github.com/spanfold/spanfold/internal/storage"
)

// recording is one request body of a real agent.
type recording struct {
	recorded.Recording
	options elastic.Options
}

const testRecordings = "../../../testdata/agents"

// benchRecordings is the folder that the benchmarks read.
func benchRecordings() string { return recorded.Folder(testRecordings) }

// recordings reads the .ndjson files whose path within the folder matches the pattern.
func recordings(tb testing.TB, folder, pattern string) (all []recording) {
	found, err := recorded.Read(folder, pattern)
	require.NoError(tb, err)
	for _, one := range found {
		r := recording{Recording: one}
		if strings.HasPrefix(r.Name, "rum") {
			r.options = elastic.Options{
				Browser: true, V3: strings.Contains(r.Name, "v3"), ClientAddress: "203.0.113.7",
				UserAgent: "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
			}
		}
		all = append(all, r)
	}
	return all
}

// replay decodes the recordings as if sent anew: each pass has its own ids and its own hour.
func replay(tb testing.TB, all []recording, pass int) (batches []ingest.Batch, sentBytes int) {
	for _, r := range all {
		body := r.Anew(uint64(pass), time.Duration(pass)*time.Hour)
		lines := bytes.Split(bytes.TrimSpace(body), []byte("\n"))
		decoder := elastic.NewDecoder(r.options)
		err := decoder.Metadata(lines[0])
		for _, line := range lines[1:] {
			err = errors.Join(err, decoder.Event(line))
		}
		require.NoError(tb, err)
		batches, sentBytes = append(batches, decoder.Take()), sentBytes+len(body)
	}
	return batches, sentBytes
}

// joined moves the batches into fewer, of about that many events each.
func joined(batches []ingest.Batch, events int) (all []ingest.Batch) {
	for _, batch := range batches {
		if len(all) == 0 || eventsIn(all[len(all)-1]) >= events {
			all = append(all, ingest.Batch{Traces: ptrace.NewTraces(), Logs: plog.NewLogs(), Metrics: pmetric.NewMetrics()})
		}
		last := &all[len(all)-1]
		if last.TraceEvents += batch.TraceEvents; batch.TraceEvents > 0 {
			batch.Traces.ResourceSpans().MoveAndAppendTo(last.Traces.ResourceSpans())
		}
		if last.LogEvents += batch.LogEvents; batch.LogEvents > 0 {
			batch.Logs.ResourceLogs().MoveAndAppendTo(last.Logs.ResourceLogs())
		}
		if last.MetricEvents += batch.MetricEvents; batch.MetricEvents > 0 {
			batch.Metrics.ResourceMetrics().MoveAndAppendTo(last.Metrics.ResourceMetrics())
		}
	}
	return all
}

func eventsIn(batch ingest.Batch) int {
	return batch.TraceEvents + batch.LogEvents + batch.MetricEvents
}

// writesOf returns a call for each signal that the batch has.
func writesOf(ctx context.Context, s storage.Writer, batch ingest.Batch) (writes []func() error) {
	spans, logRecords, dataPoints := batch.Items()
	if spans > 0 {
		writes = append(writes, func() error { return s.WriteTraces(ctx, batch.Traces) })
	}
	if logRecords > 0 {
		writes = append(writes, func() error { return s.WriteLogs(ctx, batch.Logs) })
	}
	if dataPoints > 0 {
		writes = append(writes, func() error { return s.WriteMetrics(ctx, batch.Metrics) })
	}
	return writes
}

func writeBatch(ctx context.Context, s storage.Writer, batch ingest.Batch) (err error) {
	for _, write := range writesOf(ctx, s, batch) {
		err = errors.Join(err, write())
	}
	return err
}
