package settle

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/chsql"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/cluster"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/schema"
	"github.com/spanfold/spanfold/internal/storage/clickhouse/stored"
)

// refold folds traces from their stored spans and errors, and replaces their rows in those pools.
// It returns the traces, and the number of rows that they have.
func (d *Definitions) refold(ctx context.Context, shard *cluster.Server, histories []history, pools []*definition.Pool) (map[pcommon.TraceID]*storedTrace, int, error) {
	r := replacement{readback: d.newReadback(histories), output: newOutput(d), shard: shard}
	var tables []*definition.Table
	synced := []string{stored.SpansTable, stored.LogsTable, stored.ErrorsTable}
	for _, pool := range pools {
		for _, table := range pool.Tables() {
			tables = append(tables, table)
			synced = append(synced, chsql.RowsTable(d.tables[table]))
		}
	}
	err := shard.Sync(ctx, synced...)
	if err != nil {
		return nil, 0, err
	}
	wanted, err := cluster.WithTraces(ctx, slices.Collect(maps.Keys(r.traces)))
	if err == nil {
		err = r.read(wanted, shard)
	}
	if err != nil {
		return nil, 0, err
	}
	rows := r.addRows(tables)
	err = r.compareWithStored(wanted, tables)
	if err != nil {
		return nil, 0, err
	}
	r.setRevisions()
	err = cluster.Insert(ctx, shard, stored.SpansTable, r.losers)
	if err != nil {
		return nil, 0, err
	}
	return r.traces, rows, r.output.insert(ctx, shard)
}

// replacement is the new rows of some traces, and tombstones for the stored ones that they lack.
type replacement struct {
	*readback
	output *output
	shard  *cluster.Server
}

// isReplaced is false for a trace that is damaged, or whose records retention has just deleted.
func (t *storedTrace) isReplaced() bool { return t.fault == nil && t.period != 0 }

func (r *replacement) addRows(tables []*definition.Table) (rows int) {
	for id, trace := range r.traces {
		if !trace.isReplaced() {
			continue
		}
		changes := trace.Changes()
		for _, folded := range changes.Rows {
			if slices.Contains(tables, folded.Table) {
				row := r.rowOf(id, trace.Trace, folded, stored.Revision{})
				r.minutes[row.Bucket()*chsql.MinutesPerBucket] = true
				r.output.addRow(folded.Table, row)
				rows++
			}
		}
		for _, report := range trace.reports {
			r.minutes[report.Minute] = true
		}
		r.output.addErrors(placed(trace.reports, changes.Errors), stored.Revision{})
	}
	return rows
}

func (r *replacement) compareWithStored(ctx context.Context, tables []*definition.Table) error {
	// The catalog is read each time, since another collector may have added columns.
	catalog, err := schema.Read(ctx, r.shard)
	if err != nil {
		return err
	}
	var buckets []uint32
	for _, minute := range slices.Sorted(maps.Keys(r.minutes)) {
		buckets = append(buckets, minute/chsql.MinutesPerBucket)
	}
	buckets = slices.Compact(buckets)
	for _, table := range tables {
		known := catalog.Table(table.Name)
		if known == nil {
			return fmt.Errorf("the catalog has no table %q; restart the collector to create it", table.Name)
		}
		r.output.kept[table] = slices.DeleteFunc(known.Columns, func(c *storage.Column) bool {
			return slices.ContainsFunc(table.Columns, func(own *definition.Column) bool { return strings.EqualFold(own.Name, c.Name) })
		})
		err := r.compareRows(ctx, table, buckets)
		if err != nil {
			return err
		}
	}
	return r.compareErrors(ctx)
}

// compareRows lets a row that stays keep its values in the columns that this writer's definition lacks.
func (r *replacement) compareRows(ctx context.Context, table *definition.Table, buckets []uint32) error {
	places := map[stored.RowKey]int{}
	for i, row := range r.output.rows[table] {
		places[row.RowKey] = i
	}
	var old stored.Row
	var start time.Time
	targets := []any{&start, &old.TraceID, &old.RequestID}
	if table.Detail {
		targets = append(targets, &old.SpanID, &old.Occurrence)
	}
	kept := r.output.kept[table]
	scan := stored.RowScanner(kept, append(targets, &old.Version, &old.Deleted)...)
	args := chsql.Args{"Table": r.tables[table], "Kept": kept, "Buckets": buckets}
	return r.shard.Query(ctx, "select_rows_to_replace", args, func(row cluster.Row) error {
		values, err := scan(row)
		if err != nil {
			return err
		}
		old.StartMicros = start.UnixMicro()
		trace := r.traces[old.TraceID]
		trace.version = max(trace.version, old.Version)
		if i, stays := places[old.RowKey]; stays {
			r.output.rows[table][i].Values = append(r.output.rows[table][i].Values, values...)
		} else if trace.isReplaced() && !old.Deleted {
			r.output.addRow(table, stored.Row{RowKey: old.RowKey, Revision: stored.Revision{Deleted: true}})
		}
		return nil
	})
}

func (r *replacement) compareErrors(ctx context.Context) error {
	type errorKey struct {
		minute uint32
		key    model.ErrorKey
	}
	places := map[errorKey]int{}
	for i, report := range r.output.errors {
		places[errorKey{minute: report.Minute, key: report.Key}] = i
	}
	args := chsql.Args{"Minutes": slices.Sorted(maps.Keys(r.minutes))}
	return cluster.Each(ctx, r.shard, "select_errors_to_replace", args, func(old *stored.Error) error {
		trace := r.traces[old.TraceID]
		trace.version = max(trace.version, old.Version)
		if i, stays := places[errorKey{minute: old.Minute, key: old.Key}]; stays {
			r.output.errors[i].Time = old.Time // one that was sent without a time keeps that of its arrival
		} else if trace.isReplaced() && !old.Deleted && len(trace.reports) < fold.MaxErrors {
			old.Deleted = true
			r.output.errors = append(r.output.errors, *old)
		}
		return nil
	})
}

func (r *replacement) setRevisions() {
	set := func(revision *stored.Revision, id pcommon.TraceID) {
		trace := r.traces[id]
		revision.Period, revision.Version = trace.period, versionFromStored(trace.Trace, trace.version)
	}
	for _, rows := range r.output.rows {
		for i := range rows {
			set(&rows[i].Revision, rows[i].TraceID)
		}
	}
	for i := range r.output.errors {
		set(&r.output.errors[i].Revision, r.output.errors[i].TraceID)
	}
}
