package record

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

// Encoder makes batches. It is safe for concurrent use, and changes no data that it is given.
//
// Data goes through a Prepare method first. Those return a copy if anything has to change,
// since other exporters may be reading the original.
type Encoder struct {
	folder  *fold.Folder
	sharing sharing
}

// NewFolder compiles a writer's pools.
func NewFolder(options storage.WriterOptions) (*fold.Folder, error) {
	return fold.New(options.Pools, options.Telemetry, fold.HashWith(options.Key), fold.SampleRates(options.SampleRates),
		fold.WithCalls(), fold.OnBadValue(fold.LogBadValues(options.Telemetry.Logger)))
}

// NewEncoder returns one that anonymizes, and extracts facts, by the folder's definitions.
func NewEncoder(folder *fold.Folder) *Encoder { return &Encoder{folder: folder} }

// PrepareTraces hashes the values of anonymized columns, and gives spans the ids that they lack.
func (e *Encoder) PrepareTraces(ctx context.Context, traces ptrace.Traces) ptrace.Traces {
	traces = scrubbed(ctx, traces, ptrace.NewTraces, e.folder.ScrubbingOfTraces)
	if !model.LacksIDs(traces) {
		return traces
	}
	own := ptrace.NewTraces()
	traces.CopyTo(own)
	model.DeriveIDs(own)
	return own
}

// PrepareLogs hashes the values of anonymized columns.
func (e *Encoder) PrepareLogs(ctx context.Context, logs plog.Logs) plog.Logs {
	return scrubbed(ctx, logs, plog.NewLogs, e.folder.ScrubbingOfLogs)
}

// PrepareMetrics hashes the values of anonymized columns.
func (e *Encoder) PrepareMetrics(ctx context.Context, metrics pmetric.Metrics) pmetric.Metrics {
	return scrubbed(ctx, metrics, pmetric.NewMetrics, e.folder.ScrubbingOfMetrics)
}

func scrubbed[T interface{ CopyTo(T) }](ctx context.Context, data T, empty func() T, find func(context.Context, T) fold.Scrubbing) T {
	work := find(ctx, data)
	if work.IsEmpty() {
		return data
	}
	own := empty()
	data.CopyTo(own)
	work = find(ctx, own)
	work.Apply(ctx)
	return own
}

// builder makes one batch.
type builder struct {
	*Batch
	jsonWriter
	sharing *sharing
	// shared has the ids of the batch's shared records.
	shared map[int64]bool
	// hash and splitting are space that is used again for each record.
	hash      contentHash
	splitting []attribute
}

func (e *Encoder) newBuilder() *builder {
	return &builder{Batch: &Batch{Arrived: time.Now()}, sharing: &e.sharing, shared: map[int64]bool{}}
}

// firstTime returns the first of the times that is set, or else the time of arrival.
func (b *builder) firstTime(times ...pcommon.Timestamp) int64 {
	for _, t := range times {
		if t != 0 {
			return b.nanos(t)
		}
	}
	return b.Arrived.UnixNano()
}
