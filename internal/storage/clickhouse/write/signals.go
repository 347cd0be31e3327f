package write

import (
	"context"
	"fmt"
	"hash/fnv"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/rejection"
)

// WriteTraces implements [storage.Writer].
func (w *Writer) WriteTraces(ctx context.Context, traces ptrace.Traces) error {
	return w.admit(traces.SpanCount(), func() error { return rejection.Traces.Write(ctx, w.traces(), w.encoder.PrepareTraces(ctx, traces)) })
}

// WriteLogs implements [storage.Writer].
func (w *Writer) WriteLogs(ctx context.Context, logs plog.Logs) error {
	return w.admit(logs.LogRecordCount(), func() error { return rejection.Logs.Write(ctx, w.logs(), w.encoder.PrepareLogs(ctx, logs)) })
}

// WriteMetrics implements [storage.Writer].
func (w *Writer) WriteMetrics(ctx context.Context, metrics pmetric.Metrics) error {
	return w.admit(metrics.DataPointCount(), func() error {
		return rejection.Metrics.Write(ctx, w.metrics(), w.encoder.PrepareMetrics(ctx, metrics))
	})
}

// admit counts a call's records as waiting. It comes before their encoding, so that a refusal is cheap.
func (w *Writer) admit(records int, write func() error) error {
	if records == 0 {
		return nil
	}
	before := w.waiting.Add(int64(records)) - int64(records)
	defer w.waiting.Add(-int64(records))
	if limit := w.options.MaxWaiting; limit > 0 && before >= int64(limit) {
		return w.location.Explain(fmt.Errorf("%w: %d items wait for their insert, and max_waiting is %d", storage.ErrOverloaded, before, limit))
	}
	return write()
}

// signalWriter is the Writer as the [rejection.Database] of one signal.
type signalWriter[T any] struct {
	*Writer
	signal storage.Signal
	encode func(context.Context, T) *record.Batch
	// marshal is nil for spans, which have ids of their own.
	marshal func(T) ([]byte, error)
}

func (w *Writer) traces() signalWriter[ptrace.Traces] {
	return signalWriter[ptrace.Traces]{Writer: w, signal: storage.Traces, encode: w.encoder.Traces}
}

func (w *Writer) logs() signalWriter[plog.Logs] {
	return signalWriter[plog.Logs]{Writer: w, signal: storage.Logs, encode: w.encoder.Logs, marshal: new(plog.ProtoMarshaler).MarshalLogs}
}

func (w *Writer) metrics() signalWriter[pmetric.Metrics] {
	return signalWriter[pmetric.Metrics]{Writer: w, signal: storage.Metrics, encode: w.encoder.Metrics, marshal: new(pmetric.ProtoMarshaler).MarshalMetrics}
}

func (s signalWriter[T]) Write(ctx context.Context, data T) error {
	return s.location.Explain(s.insert(ctx, data, false))
}

// Probe inserts records that are deleted from the start.
func (s signalWriter[T]) Probe(ctx context.Context, data T) error {
	return s.location.Explain(s.insert(ctx, data, true))
}

func (signalWriter[T]) IsDataError(err error) bool { return cluster.IsDataError(err) }

func (s signalWriter[T]) insert(ctx context.Context, data T, probe bool) error {
	shards, err := s.ready(ctx)
	if err != nil {
		return err
	}
	// While one shard is known to be away, none gets a part of the data.
	for _, shard := range shards {
		err := shard.admit(ctx, s.signal)
		if err != nil {
			return err
		}
	}
	batch := s.encode(ctx, data)
	if s.marshal == nil {
		return s.submit(ctx, shards, stored.Encode(batch, 0), probe)
	}
	content := func() []byte {
		encoded, _ := s.marshal(data) // protobuf never fails
		return encoded
	}
	firstID := s.ids.reserve(len(batch.Logs)+len(batch.Points), content)
	err = s.submit(ctx, shards, stored.Encode(batch, firstID), probe)
	if err != nil && !cluster.IsDataError(err) {
		s.ids.keepForRetry(firstID, content())
	}
	return err
}

func (s signalWriter[T]) submit(ctx context.Context, shards []*shard, records stored.Records, probe bool) error {
	parts := split(records, len(shards))
	return onEach(shards, func(i int, shard *shard) error {
		if parts[i].Len() == 0 {
			return nil
		}
		return shard.batchers[s.signal].submit(ctx, &call{Records: parts[i], probe: probe, done: make(chan error, 1)})
	})
}

// split keeps the records of a trace, and the points of a series, on one shard.
func split(records stored.Records, shards int) []stored.Records {
	if shards == 1 {
		return []stored.Records{records}
	}
	parts := make([]stored.Records, shards)
	partOf := func(key uint64) *stored.Records { return &parts[key%uint64(shards)] }
	for i := range parts {
		parts[i].Resources = records.Resources
	}
	for i := range records.Spans {
		part := partOf(shardKey(records.Spans[i].TraceID))
		part.Spans = append(part.Spans, records.Spans[i])
	}
	for i := range records.Logs {
		log := &records.Logs[i]
		part := partOf(log.ID)
		if !log.TraceID.IsEmpty() {
			part = partOf(shardKey(log.TraceID))
		}
		part.Logs = append(part.Logs, *log)
	}
	for i := range records.Points {
		part := partOf(uint64(records.Points[i].Series))
		part.Points = append(part.Points, records.Points[i])
	}
	return parts
}

// shardKey must never change, or the traces under way at an upgrade would lie on two shards.
// It hashes the id because a sampler may have chosen by its low bits.
func shardKey(id pcommon.TraceID) uint64 {
	hash := fnv.New64a()
	_, _ = hash.Write(id[:]) // never fails
	sum := hash.Sum64()
	return sum ^ sum>>32
}
