package logdefinitionprocessor

import (
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/xpdata"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/slab"
)

// revisionColumn counts the spans that a row was folded from, so the highest is the newest.
const revisionColumn = definition.ReservedPrefix + "revision"

// rowKeys has the attribute keys of each base table.
type rowKeys map[*definition.Table]tableKeys

type tableKeys struct {
	prefix   string
	columns  []columnKey
	revision string
}

type columnKey struct {
	key     string
	storage definition.Storage
}

func newRowKeys(pools []*definition.Pool) rowKeys {
	keys := rowKeys{}
	for _, pool := range pools {
		prefix := attrs.RowPrefix + pool.Base.Name + "."
		table := tableKeys{prefix: prefix, revision: prefix + revisionColumn}
		for _, column := range pool.Base.Columns {
			table.columns = append(table.columns, columnKey{prefix + column.Name, column.Storage()})
		}
		keys[pool.Base] = table
	}
	return keys
}

func (k rowKeys) has(key string) bool {
	if !strings.HasPrefix(key, attrs.RowPrefix) {
		return false
	}
	for _, table := range k {
		if strings.HasPrefix(key, table.prefix) {
			return true
		}
	}
	return false
}

// rowWriter puts rows on the spans of one batch.
type rowWriter struct {
	keys   rowKeys
	memory slab.Slab
	// builder stands in for Map.Put, which would scan the map for each column.
	builder xpdata.MapBuilder
}

// write replaces whatever the span said of these tables, as after an earlier collector.
func (w *rowWriter) write(attributes pcommon.Map, rows []fold.Row) {
	size := attributes.Len()
	for _, row := range rows {
		size++ // the revision
		for i := range row.Values {
			if !row.Values[i].Null {
				size++
			}
		}
	}
	w.memory.Reserve(&w.builder, size)
	for key, value := range attributes.All() {
		if !w.keys.has(key) {
			value.MoveTo(slab.Append(&w.builder, key))
		}
	}
	for _, row := range rows {
		keys := w.keys[row.Table]
		for i := range row.Values {
			if value := &row.Values[i]; !value.Null {
				w.add(&keys.columns[i], value)
			}
		}
		w.memory.SetInt(slab.Append(&w.builder, keys.revision), int64(row.Spans))
	}
	w.builder.UnsafeIntoMap(attributes)
}

func (w *rowWriter) add(column *columnKey, value *fold.Value) {
	switch to := slab.Append(&w.builder, column.key); column.storage {
	case definition.Integer:
		w.memory.SetInt(to, value.Int)
	case definition.Real:
		w.memory.SetDouble(to, value.Float)
	case definition.Text:
		w.memory.SetStr(to, value.Str)
	case definition.Boolean:
		to.SetBool(value.Int != 0)
	case definition.Time:
		w.memory.SetStr(to, fold.TimeText(value.Int))
	}
}
