package read

import (
	"context"
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// refOf has the request's start in the place of the first half of its trace id, since rows are sorted by time.
func refOf(start time.Time, trace pcommon.TraceID, request pcommon.SpanID) storage.RequestRef {
	binary.BigEndian.PutUint64(trace[:], uint64(start.UnixMicro()))
	return storage.RequestRef{Trace: trace, Request: request}
}

func startOf(ref storage.RequestRef) time.Time {
	return time.UnixMicro(int64(binary.BigEndian.Uint64(ref.Trace[:])))
}

type sampled struct {
	Start      time.Time       `ch:"start"`
	Trace      pcommon.TraceID `ch:"trace"`
	Request    pcommon.SpanID  `ch:"request"`
	Service    string          `ch:"service"`
	Name       string          `ch:"name"`
	DurationMS float64         `ch:"duration_ms"`
	Weight     float64         `ch:"weight"`
	Failed     bool            `ch:"failed"`
}

// Sample implements [storage.Answers]. It takes the requests with the lowest hashes.
func (c *Client) Sample(ctx context.Context, query storage.SampleQuery) (storage.Sample, error) {
	return ask(ctx, c, func() (storage.Sample, error) {
		sample := storage.Sample{Share: 1}
		selected, err := c.prepare(ctx, query.Selection)
		if err != nil {
			return sample, err
		}
		err = cluster.Each(ctx, c.server, "select_sample", chsql.Args{"Selection": selected, "Limit": query.Size}, func(r *sampled) error {
			sample.Requests = append(sample.Requests, storage.SampledRequest{
				Ref: refOf(r.Start, r.Trace, r.Request), Start: r.Start.UTC(), Service: r.Service, Name: r.Name,
				DurationMS: r.DurationMS, Weight: r.Weight, Failed: r.Failed,
			})
			return nil
		})
		if err != nil || len(sample.Requests) < query.Size {
			return sample, err
		}
		var all int64
		err = c.server.Get(ctx, "count_selected", selected, &all)
		if all > int64(query.Size) {
			sample.Share = float64(query.Size) / float64(all)
		}
		return sample, err
	})
}

// Profiles implements [storage.Answers].
func (c *Client) Profiles(ctx context.Context, table *storage.Table, requests []storage.RequestRef) ([]storage.Profile, error) {
	return ask(ctx, c, func() ([]storage.Profile, error) {
		p := profiler{server: c.server, args: profileArgs(table, requests), found: map[storage.RequestRef]*storage.Profile{}}
		var err error
		if len(requests) > 0 {
			err = p.read(ctx, table)
		}
		profiles := make([]storage.Profile, len(requests))
		for i, ref := range requests {
			profiles[i] = storage.Profile{Root: pcommon.NewMap(), Resource: pcommon.NewMap()}
			if found := p.found[ref]; found != nil {
				profiles[i] = *found
			}
		}
		return profiles, err
	})
}

func profileArgs(table *storage.Table, requests []storage.RequestRef) chsql.Args {
	buckets, minutes := map[uint32]bool{}, map[uint32]bool{}
	ids := make([]int64, len(requests))
	for i, ref := range requests {
		start := startOf(ref)
		buckets[chsql.Bucket(start)], minutes[chsql.Minute(chsql.Nanoseconds(start))] = true, true
		ids[i] = chsql.SpanNumber(ref.Request)
	}
	return chsql.Args{
		"Table": table, "TextLimit": storage.ProfileText, "Requests": ids,
		"Buckets": slices.Sorted(maps.Keys(buckets)), "Minutes": slices.Sorted(maps.Keys(minutes)),
	}
}

// profiler reads requests by their ids, and so may also find some of other traces.
type profiler struct {
	server *cluster.Server
	args   chsql.Args
	found  map[storage.RequestRef]*storage.Profile
}

type sampledCalls struct {
	Start   time.Time       `ch:"start_time"`
	Trace   pcommon.TraceID `ch:"trace_id"`
	Request pcommon.SpanID  `ch:"request_id"`
	stored.Calls
}

func (p profiler) read(ctx context.Context, table *storage.Table) error {
	var key sampled
	empty := pcommon.NewMap()
	err := p.server.Query(ctx, "select_sampled_rows", p.args, rowScanner(table, storage.ProfileText, func(row storage.Row) error {
		p.found[refOf(key.Start, key.Trace, key.Request)] = &storage.Profile{Row: row, Root: empty, Resource: empty}
		return nil
	}, &key.Start, &key.Trace, &key.Request))
	if err != nil {
		return err
	}
	err = cluster.Each(ctx, p.server, "select_sampled_calls", p.args, func(calls *sampledCalls) error {
		if profile := p.found[refOf(calls.Start, calls.Trace, calls.Request)]; profile != nil {
			profile.Calls = calls.RequestCalls()
		}
		return nil
	})
	if err != nil {
		return err
	}
	return p.readRoots(ctx)
}

func (p profiler) readRoots(ctx context.Context) error {
	decoder := stored.NewDecoder()
	resources := map[string]pcommon.Map{}
	return cluster.Each(ctx, p.server, "select_sampled_roots", p.args, func(root *stored.Span) (err error) {
		profile := p.found[refOf(root.Start, root.TraceID, root.SpanID)]
		if profile == nil {
			return nil
		}
		if _, known := resources[root.Resource]; !known {
			resources[root.Resource], err = decoder.Map(stored.Attributes{Own: root.Resource})
		}
		profile.Resource = resources[root.Resource]
		if err == nil {
			profile.Root, err = decoder.Map(root.Attributes)
		}
		return err
	})
}
