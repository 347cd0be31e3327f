package logdefinitionprocessor

import (
	"strings"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/xpdata"

	"github.com/spanfold/spanfold/internal/attrs"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/slab"
)

// revisionColumn counts the spans that a row was folded from, so the highest is the newest.
const revisionColumn = definition.ReservedPrefix + "revision"

// rowKeys has the attribute keys of each base table.
type rowKeys map[*definition.Table]tableKeys

type tableKeys struct {
	prefix   string
	columns  []string
	revision string
}

func newRowKeys(pools []*definition.Pool) rowKeys {
	keys := rowKeys{}
	for _, pool := range pools {
		prefix := attrs.RowPrefix + pool.Base.Name + "."
		table := tableKeys{prefix: prefix, revision: prefix + revisionColumn}
		for _, column := range pool.Base.Columns {
			table.columns = append(table.columns, prefix+column.Name)
		}
		keys[pool.Base] = table
	}
	return keys
}

// write replaces whatever the span said of these tables, as after an earlier collector.
func (k rowKeys) write(memory *slab.Slab, attributes pcommon.Map, rows []fold.Row) {
	size := attributes.Len()
	for _, row := range rows {
		size += len(row.Values) + 1
	}
	// Map.Put would scan the map for each column.
	var written xpdata.MapBuilder
	memory.Reserve(&written, size)
	for key, value := range attributes.All() {
		if !k.has(key) {
			value.MoveTo(written.AppendEmpty(key))
		}
	}
	for _, row := range rows {
		keys := k[row.Table]
		for i, value := range row.Values {
			if !value.Null {
				setValue(memory, written.AppendEmpty(keys.columns[i]), value, row.Table.Columns[i].Storage())
			}
		}
		memory.SetInt(written.AppendEmpty(keys.revision), int64(row.Spans))
	}
	written.UnsafeIntoMap(attributes)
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

func setValue(memory *slab.Slab, dest pcommon.Value, value fold.Value, storage definition.Storage) {
	switch storage {
	case definition.Integer:
		memory.SetInt(dest, value.Int)
	case definition.Real:
		memory.SetDouble(dest, value.Float)
	case definition.Text:
		memory.SetStr(dest, value.Str)
	case definition.Boolean:
		dest.SetBool(value.Int != 0)
	case definition.Time:
		memory.SetStr(dest, time.Unix(0, value.Int).UTC().Format(fold.TimeLayout))
	}
}
