package index

import (
	"context"
	"encoding/binary"
	"math"
	"time"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/terms"
)

// timeName is what the bounds of the time are stored under, also for logs. They count microseconds.
const timeName = definition.ColumnStartTime

// interval is empty if low is above high.
type interval struct{ low, high float64 }

var (
	noValue  = interval{low: math.Inf(1), high: math.Inf(-1)}
	anyValue = interval{low: math.Inf(-1), high: math.Inf(1)}
)

func (i *interval) add(x float64) {
	if !math.IsNaN(x) {
		i.low, i.high = min(i.low, x), max(i.high, x)
	}
}

// partBounds is the stored form of a column's intervals in a chunk: two floats for each part.
type partBounds []byte

const intervalBytes = 16

// of returns anyValue where nothing is known.
func (b partBounds) of(part int) interval {
	if len(b) != terms.Parts*intervalBytes {
		return anyValue
	}
	at := b[part*intervalBytes:]
	return interval{low: math.Float64frombits(binary.LittleEndian.Uint64(at)), high: math.Float64frombits(binary.LittleEndian.Uint64(at[8:]))}
}

// Position returns a number or a time on the scale of the bounds, and NaN for any other value.
func Position(value storage.Value) float64 {
	if value.Kind() == definition.Time {
		return float64(value.Time().UnixMicro())
	}
	return value.Number()
}

// Bounds collects the bounds of one table in one chunk.
type Bounds struct {
	table int64
	// names and parts have the time, and then the measures.
	names []string
	parts [][terms.Parts]interval
	times interval
}

// NewBounds returns those of no row.
func NewBounds(table int64, measures []*storage.Column) *Bounds {
	b := &Bounds{table: table, names: []string{timeName}, parts: make([][terms.Parts]interval, 1+len(measures)), times: noValue}
	for _, measure := range measures {
		b.names = append(b.names, measure.Name)
	}
	for column := range b.parts {
		for part := range terms.Parts {
			b.parts[column][part] = noValue
		}
	}
	return b
}

// Add adds a row with its values of the measures.
func (b *Bounds) Add(key int64, at time.Time, measures []storage.Value) {
	part := partOf(key)
	b.times.add(float64(at.UnixMicro()))
	b.parts[0][part].add(float64(at.UnixMicro()))
	for i, value := range measures {
		b.parts[1+i][part].add(value.Number())
	}
}

// Save stores the bounds, unless there was no row. The chunk's earlier ones must have been deleted.
func (b *Bounds) Save(ctx context.Context, s *sqldb.Session, chunk int64) error {
	if b.times == noValue {
		return nil
	}
	var params []sqldb.Params
	for column, name := range b.names {
		data := make([]byte, 0, terms.Parts*intervalBytes)
		for _, part := range &b.parts[column] {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(part.low))
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(part.high))
		}
		params = append(params, sqldb.Params{chunk, b.table, name, int64(b.times.low), int64(b.times.high), data})
	}
	return s.RunMany(ctx, "insert_bounds", params, nil)
}
