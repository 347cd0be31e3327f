package settle

import (
	"context"
	"encoding/hex"
	"maps"
	"slices"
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
	"github.com/spanfold/spanfold/internal/storage/record"
)

// Definitions are a writer's pools, compiled.
type Definitions struct {
	Folder *fold.Folder
	pools  []*definition.Pool
	tables map[*definition.Table]*storage.Table
	// encoder is for records that were read back.
	encoder *record.Encoder
}

// Compile returns the definitions of a writer's options.
func Compile(options storage.WriterOptions) (*Definitions, error) {
	folder, err := record.NewFolder(options)
	if err != nil {
		return nil, err
	}
	d := &Definitions{Folder: folder, pools: options.Pools, tables: map[*definition.Table]*storage.Table{}, encoder: record.NewEncoder(folder)}
	for _, pool := range options.Pools {
		for _, table := range pool.Tables() {
			d.tables[table] = schema.TableOf(pool, table)
		}
	}
	return d, nil
}

func (d *Definitions) rowOf(id pcommon.TraceID, trace *fold.Trace, folded fold.Row, revision stored.Revision) stored.Row {
	row := stored.Row{RowKey: stored.RowKey{TraceID: id, RequestID: folded.Request}, Revision: revision}
	row.Values = make([]storage.Value, 0, len(folded.Values))
	for i, column := range d.tables[folded.Table].Columns {
		switch value := folded.Values[i]; {
		case !chsql.IsKey(column):
			row.Values = append(row.Values, stored.ValueOf(value, column.Storage))
		case column.Name == definition.ColumnStartTime:
			row.StartMicros = max(value.Int, 0) / int64(time.Microsecond)
		case column.Name == definition.ColumnOccurrence:
			row.Occurrence = value.Int
		case column.Name == definition.ColumnSpanID:
			_, _ = hex.Decode(row.SpanID[:], []byte(value.Str)) // package fold has encoded it
		}
	}
	if folded.Calls != nil {
		row.Request = stored.NewRequest(trace, folded)
	}
	return row
}

// The high half of a version counts the spans and errors that the row's trace was folded from, so a fuller
// fold replaces a poorer one. Among equals, a fold of the stored spans wins, and else the earlier one,
// which may have values in columns that a later writer does not know.
const fromStoredSpans = 1 << 31

func records(trace *fold.Trace) uint64 { return uint64(trace.Len()) + uint64(trace.ErrorVersion) }

func versionFromMemory(trace *fold.Trace, now time.Time) uint64 {
	return records(trace)<<32 | uint64(^uint32(now.Unix())>>1)
}

// versionFromStored replaces each row of the trace, of which highest is the highest version.
func versionFromStored(trace *fold.Trace, highest uint64) uint64 {
	return max(records(trace)<<32|fromStoredSpans, highest+1)
}

// placed gives the reports what has become known of them.
func placed(reports []stored.Error, changes []fold.ErrorChange) []stored.Error {
	if len(changes) == 0 {
		return reports
	}
	byKey := map[model.ErrorKey]fold.ErrorChange{}
	for _, change := range changes {
		byKey[change.Key] = change
	}
	for i := range reports {
		change := byKey[reports[i].Key]
		reports[i].RequestID, reports[i].Deleted = change.Request, change.Duplicate
	}
	return reports
}

// output is rows to insert.
type output struct {
	definitions *Definitions
	rows        map[*definition.Table][]stored.Row
	// kept are the columns whose values follow those of a table's definition.
	kept   map[*definition.Table][]*storage.Column
	errors []stored.Error
}

func newOutput(definitions *Definitions) *output {
	return &output{definitions: definitions, rows: map[*definition.Table][]stored.Row{}, kept: map[*definition.Table][]*storage.Column{}}
}

func (o *output) addRow(table *definition.Table, row stored.Row) {
	o.rows[table] = append(o.rows[table], row)
}

func (o *output) addErrors(reports []stored.Error, revision stored.Revision) {
	for _, report := range reports {
		report.Period, report.Version = revision.Period, revision.Version
		o.errors = append(o.errors, report)
	}
}

// mark says that a bucket's rows have changed since it was summarized.
type mark struct {
	Table  int64  `ch:"table_id"`
	Bucket uint32 `ch:"bucket"`
}

// insert marks the buckets last, so that a summary which has seen a mark has seen its rows.
func (o *output) insert(ctx context.Context, shard *cluster.Server) error {
	marks := map[mark]bool{}
	for defined, rows := range o.rows {
		table := o.definitions.tables[defined]
		columns := append(slices.DeleteFunc(slices.Clone(table.Columns), chsql.IsKey), o.kept[defined]...)
		err := stored.InsertRows(ctx, shard, table, columns, rows)
		if err != nil {
			return err
		}
		for i := 0; i < len(rows) && !table.Detail; i++ {
			marks[mark{Table: table.ID, Bucket: rows[i].Bucket()}] = true
		}
	}
	err := cluster.Insert(ctx, shard, stored.ErrorsTable, o.errors)
	if err != nil {
		return err
	}
	return cluster.Insert(ctx, shard, stored.MarksTable, slices.Collect(maps.Keys(marks)))
}
