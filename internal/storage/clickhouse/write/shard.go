package write

import (
	"context"
	"fmt"
	"sync"
	"time"

	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/maintain"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/settle"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

const (
	insertTimeout = time.Minute
	// maxNotedResources bounds the memory of which resources were noted lately.
	maxNotedResources = 100_000
)

// shard is a writer's part in one shard.
type shard struct {
	server    *cluster.Server
	settler   *settle.Settler
	batchers  map[storage.Signal]*batcher
	retention time.Duration

	// lifetime ends the inserts that Close does not wait for.
	lifetime    context.Context
	abandon     context.CancelFunc
	maintenance sync.WaitGroup

	mu    sync.Mutex
	noted map[int64]stored.Resource
}

func (w *Writer) startShard(server *cluster.Server, cacheBytes int) *shard {
	o := w.options
	s := &shard{server: server, retention: o.Retention, noted: map[int64]stored.Resource{}, batchers: map[storage.Signal]*batcher{}}
	s.lifetime, s.abandon = context.WithCancel(context.Background())
	logger := o.Telemetry.Logger.With(zap.Stringer("database", w.location))
	s.settler = settle.Start(server, settle.Options{
		Definitions: w.definitions, CacheBytes: cacheBytes, Adopts: !o.Attach, OnConflict: o.OnConflict, OnPartial: o.OnPartial, Logger: logger,
	})
	for _, signal := range []storage.Signal{storage.Traces, storage.Logs, storage.Metrics} {
		s.batchers[signal] = startBatcher(s.insert)
	}
	if !o.Attach {
		warnings := settle.NewWarnings(logger)
		schedule := maintain.Schedule{Shard: server, Retention: o.Retention, Leads: s.settler.Leads, OnError: func(err error) {
			warnings.Warn("Summarizing or deleting old data failed, and is tried again", zap.Error(err))
		}}
		s.maintenance.Go(func() { schedule.Run(w.lifetime) })
	}
	return s
}

func (s *shard) stop(ctx context.Context) error {
	defer s.abandon()
	context.AfterFunc(ctx, s.abandon)
	for _, b := range s.batchers {
		close(b.closing)
	}
	for _, b := range s.batchers {
		<-b.stopped
	}
	s.settler.Stop(ctx)
	s.maintenance.Wait()
	return s.server.Close()
}

// admit returns when the shard is known to be up, and its rows are not far behind.
func (s *shard) admit(ctx context.Context, signal storage.Signal) error {
	err := s.settler.Announce(ctx)
	if err != nil || signal == storage.Metrics {
		return err
	}
	err = s.settler.AwaitRoom(ctx)
	if err != nil {
		return fmt.Errorf("waiting for the rows of earlier spans: %w", err)
	}
	return nil
}

// insertion is the rows of a group of calls.
type insertion struct {
	spans  [][]stored.Span
	logs   [][]stored.Log
	points [][]stored.Point
	// tracedErrors are folded with their traces. The other errors are listed at once.
	tracedErrors []*stored.Log
	otherErrors  []stored.Error
	recorded     []stored.Recorded
}

func (s *shard) insert(group []*call) error {
	ctx, cancel := context.WithTimeout(s.lifetime, insertTimeout)
	defer cancel()
	ended := settle.Insert{Stamp: s.settler.Begin()}
	defer func() { s.settler.End(ended) }()
	now := time.UnixMicro(ended.Stamp)
	arrival := stored.Arrival{
		Period: maintain.Period(now, s.retention), Writer: s.settler.Writer(), Precedence: chsql.Precedence(ended.Stamp), Deleted: group[0].probe,
	}
	var in insertion
	for _, c := range group {
		in.add(c.Records, arrival)
	}
	err := in.insertRecords(ctx, s.server)
	if arrival.Deleted || cluster.IsDataError(err) {
		return err
	}
	ended.Spans, ended.Errors, ended.Uncertain = in.spans, in.tracedErrors, err != nil
	if err == nil {
		err = cluster.Insert(ctx, s.server, stored.ErrorsTable, in.otherErrors)
	}
	if err == nil {
		err = cluster.Insert(ctx, s.server, stored.RecordedTable, in.recorded)
	}
	if err != nil {
		return err
	}
	return s.noteResources(ctx, group, now.Unix(), arrival.Period)
}

func (in *insertion) add(records stored.Records, arrival stored.Arrival) {
	in.spans, in.logs, in.points = append(in.spans, records.Spans), append(in.logs, records.Logs), append(in.points, records.Points)
	for i := range records.Spans {
		span := &records.Spans[i]
		span.Arrival = arrival
		for _, id := range span.Recordings {
			in.recorded = append(in.recorded, stored.Recorded{
				Recording: id, Start: span.Start.UnixNano(), TraceID: span.TraceID, SpanID: span.SpanID, Service: span.Service, Name: span.Name,
				Duration: max(span.Duration, 0), Failed: span.Status == int32(ptrace.StatusCodeError), Period: arrival.Period,
			})
		}
	}
	for i := range records.Logs {
		log := &records.Logs[i]
		log.Arrival = arrival
		if log.Error != nil && log.TraceID.IsEmpty() {
			log.Error.Revision = stored.Revision{Period: arrival.Period, Version: arrival.Precedence}
			in.otherErrors = append(in.otherErrors, log.Error.Error)
		} else if log.Error != nil {
			in.tracedErrors = append(in.tracedErrors, log)
		}
	}
	for i := range records.Points {
		records.Points[i].Arrival = arrival
	}
}

// insertRecords makes one insert, since a group is of one signal.
func (in *insertion) insertRecords(ctx context.Context, server *cluster.Server) error {
	switch {
	case len(in.spans[0]) > 0:
		return cluster.Insert(ctx, server, stored.SpansTable, in.spans...)
	case len(in.logs[0]) > 0:
		return cluster.Insert(ctx, server, stored.LogsTable, in.logs...)
	default:
		return cluster.Insert(ctx, server, stored.PointsTable, in.points...)
	}
}

// noteResources inserts the resources that were not noted lately, or not in this period.
func (s *shard) noteResources(ctx context.Context, group []*call, now int64, period uint32) error {
	var due []stored.Resource
	s.mu.Lock()
	for _, c := range group {
		for _, resource := range c.Resources {
			last := s.noted[resource.ID]
			if last.Period != period || now-last.UsedAt >= int64(stored.ResourceLease.Seconds()) {
				resource.UsedAt, resource.Period = now, period
				due = append(due, resource)
			}
		}
	}
	s.mu.Unlock()
	err := cluster.Insert(ctx, s.server, stored.ResourcesTable, due)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.noted) > maxNotedResources {
		clear(s.noted)
	}
	for _, resource := range due {
		s.noted[resource.ID] = stored.Resource{UsedAt: now, Period: period}
	}
	return nil
}
