// Package scan reads rows and attributes by the keys of their traces. Readers use it for what no
// summary answers, and maintenance to make the summaries.
package scan

import (
	"fmt"
	"iter"
	"slices"
	"strconv"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// KeyRange is the keys from First up to, but without, End.
type KeyRange struct{ First, End int64 }

// Keys is a set of the keys of traces or of log records.
type Keys []KeyRange

// KeysOf returns a set of single keys.
func KeysOf(keys []int64) Keys {
	var set Keys
	for _, key := range slices.Compact(slices.Sorted(slices.Values(keys))) {
		set = set.With(key, key+1)
	}
	return set
}

// Chunk returns the keys of a chunk.
func Chunk(chunk int64) Keys {
	return Keys{{First: chunk * sqldb.ChunkSize, End: (chunk + 1) * sqldb.ChunkSize}}
}

// With appends a range of keys that the set does not have yet.
func (k Keys) With(first, end int64) Keys {
	if len(k) > 0 && k[len(k)-1].End == first {
		k[len(k)-1].End = end
		return k
	}
	return append(k, KeyRange{First: first, End: end})
}

// Count returns the number of keys.
func (k Keys) Count() (count int64) {
	for _, r := range k {
		count += r.End - r.First
	}
	return count
}

// batches cuts the set into some of at most a chunk's size, which bounds the memory that reading one takes.
func (k Keys) batches() iter.Seq[Keys] {
	return func(yield func(Keys) bool) {
		var batch Keys
		room := int64(sqldb.ChunkSize)
		for _, r := range k {
			for r.First < r.End {
				end := min(r.End, r.First+room)
				batch = batch.With(r.First, end)
				room -= end - r.First
				r.First = end
				if room > 0 {
					continue
				}
				if !yield(batch) {
					return
				}
				batch, room = nil, sqldb.ChunkSize
			}
		}
		if len(batch) > 0 {
			yield(batch)
		}
	}
}

// Values writes the ranges as the rows of SQL's VALUES.
func (k Keys) Values() string {
	if len(k) == 0 {
		return "(0,0)"
	}
	var text []byte
	for _, r := range k {
		text = strconv.AppendInt(append(text, ",("...), r.First, 10)
		text = append(strconv.AppendInt(append(text, ','), r.End, 10), ')')
	}
	return string(text[1:])
}

// Source is the records of a table whose column Key is among Keys. Index names that column's index, where the planner might choose another.
type Source struct {
	Table, Key, Index string
	Keys              Keys
}

// ByID returns the arguments of a template that reads a table by its id.
func ByID(table string, keys Keys) sqldb.Args {
	return sqldb.Args{"Source": Source{Table: table, Key: "id", Keys: keys}}
}

// Spans is the spans of some traces.
func Spans(traces Keys) Source {
	return Source{Table: "spanfold_span_records", Key: "trace", Keys: traces}
}

func rowsOf(table int64, traces Keys) Source {
	name := fmt.Sprint("spanfold_rows_", table)
	return Source{Table: name, Key: "spanfold_trace", Index: name + "_key", Keys: traces}
}
