package index

import (
	"cmp"
	"context"
	"database/sql"
	"maps"
	"math"
	"slices"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/marks"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/summary"
	"github.com/spanfold/spanfold/internal/storage/terms"
)

// fewChunks is the number of changed chunks that are quicker to read than to rule out. After an upgrade there are many more.
const fewChunks = 8

// Search is the parts in which matches may be. It may name parts without one, and never leaves one out.
type Search struct {
	s      *sqldb.Session
	kind   kind
	table  int64
	within storage.Range
	// changed has the chunks whose index is not current.
	changed map[int64]bool
	parts   map[int64]terms.PartSet
	bounds  map[string]map[int64]partBounds
}

// HasBounds reports whether the index knows the bounds of a column.
func HasBounds(table *storage.Table, column *storage.Column) bool {
	isMeasure := func(c *storage.Column) bool { return c.Name == column.Name }
	return !table.Detail && (column.Name == timeName || slices.ContainsFunc(summary.ShapeOf(table).Measures, isMeasure))
}

// Rows returns the parts that may have a selection's rows.
func Rows(ctx context.Context, s *sqldb.Session, selection storage.Selection) (*Search, error) {
	search := &Search{s: s, kind: ofTraces, table: selection.Table.ID, within: selection.Range}
	if err := search.begin(ctx, marks.Traces, selection.Table.Detail); err != nil {
		return nil, err
	}
	for _, condition := range selection.Conditions {
		wanted, narrows := intervalOf(condition)
		if !narrows || !HasBounds(selection.Table, condition.Column) {
			continue
		}
		if err := search.keepWithin(ctx, condition.Column.Name, wanted); err != nil {
			return nil, err
		}
	}
	return search, search.keepHaving(ctx, termsOf(selection.Attributes))
}

// Logs returns the parts that may have the log records of a query, whose severity admits those named.
func Logs(ctx context.Context, s *sqldb.Session, query storage.LogQuery, severities []string) (*Search, error) {
	search := &Search{s: s, kind: ofLogs, table: logsTable, within: query.Range}
	if err := search.begin(ctx, marks.Logs, false); err != nil {
		return nil, err
	}
	wanted := termsOf(query.Attributes)
	for _, word := range query.Words {
		wanted = append(wanted, anyOf{wordKey.With([]byte(word))})
	}
	if len(severities) > 0 {
		var levels anyOf
		for _, name := range severities {
			levels = append(levels, severityKey.With([]byte(name)))
		}
		wanted = append(wanted, levels)
	}
	return search, search.keepHaving(ctx, wanted)
}

// begin finds the parts that may have anything of the range.
func (s *Search) begin(ctx context.Context, set marks.Set, withoutBounds bool) error {
	s.changed, s.parts, s.bounds = map[int64]bool{}, map[int64]terms.PartSet{}, map[string]map[int64]partBounds{}
	changed, err := set.Changed(ctx, s.s)
	if err != nil {
		return err
	}
	for _, chunk := range changed {
		s.changed[chunk] = true
	}
	times, err := s.boundsOf(ctx, timeName)
	if err != nil {
		return err
	}
	unbounded := changed
	if withoutBounds || len(changed) > fewChunks {
		unbounded, err = s.chunksByTime(ctx)
	}
	for _, chunk := range slices.Concat(unbounded, slices.Collect(maps.Keys(times))) {
		s.parts[chunk] = terms.AllParts
	}
	if err != nil {
		return err
	}
	return s.keepWithin(ctx, timeName, interval{low: float64(s.within.From.UnixMicro()), high: float64(s.within.To.UnixMicro())})
}

func (s *Search) chunksByTime(ctx context.Context) (chunks []int64, err error) {
	template := map[kind]sqldb.Statement{ofTraces: "select_row_chunks", ofLogs: "select_log_chunks"}[s.kind]
	err = s.s.QueryRead(ctx, template, sqldb.Args{"Table": s.table, "Range": s.within}, sqldb.AppendTo(&chunks))
	return chunks, err
}

// boundsOf returns a column's bounds in the range's unchanged chunks.
func (s *Search) boundsOf(ctx context.Context, name string) (map[int64]partBounds, error) {
	if s.bounds[name] != nil {
		return s.bounds[name], nil
	}
	found := map[int64]partBounds{}
	s.bounds[name] = found
	return found, s.s.QueryRead(ctx, "select_bounds", sqldb.Args{"Table": s.table, "Name": name, "Range": s.within}, func(rows *sql.Rows) error {
		var chunk int64
		var data []byte
		err := rows.Scan(&chunk, &data)
		if !s.changed[chunk] {
			found[chunk] = data
		}
		return err
	})
}

// intervalOf returns an interval that has all values which pass a condition.
func intervalOf(c storage.Condition) (wanted interval, narrows bool) {
	wanted = noValue
	for _, value := range c.Values {
		wanted.add(Position(value))
	}
	if wanted == noValue {
		return anyValue, false
	}
	switch c.Operator {
	case storage.Equal:
	case storage.Greater, storage.AtLeast:
		wanted.high = math.Inf(1)
	case storage.Less, storage.AtMost:
		wanted.low = math.Inf(-1)
	default:
		return anyValue, false
	}
	return wanted, true
}

func (s *Search) keepWithin(ctx context.Context, name string, wanted interval) error {
	bounds, err := s.boundsOf(ctx, name)
	for chunk, parts := range s.parts {
		for part := range parts.All() {
			if has := bounds[chunk].of(part); has.high < wanted.low || has.low > wanted.high {
				s.parts[chunk] &^= 1 << part
			}
		}
	}
	return err
}

// anyOf is terms of which a match has at least one.
type anyOf []terms.Term

func termsOf(conditions []storage.AttributeCondition) (wanted []anyOf) {
	for _, c := range conditions {
		switch {
		case c.IsNegative() || !isIndexed(c.Key):
		case c.Operator == storage.Equal:
			wanted = append(wanted, anyOf{terms.NewKey([]byte(c.Key)).With([]byte(c.Value))})
		default:
			wanted = append(wanted, anyOf{presentKey.With([]byte(c.Key))})
		}
	}
	return wanted
}

func (s *Search) keepHaving(ctx context.Context, wanted []anyOf) error {
	if len(wanted) == 0 || len(s.parts) == 0 {
		return nil
	}
	chunks := slices.Sorted(maps.Keys(s.parts))
	unindexed, err := s.unindexedParts(ctx)
	if err != nil {
		return err
	}
	for _, choices := range wanted {
		found := maps.Clone(unindexed)
		for _, term := range choices {
			ids := scan.Keys{{First: s.kind.id(term.Shard(), chunks[0]), End: s.kind.id(term.Shard(), chunks[len(chunks)-1]) + 1}}
			postings, err := readPostings(ctx, s.s, ids)
			if err != nil {
				return err
			}
			for _, chunk := range chunks {
				found[chunk] |= term.Find(postings[s.kind.id(term.Shard(), chunk)])
			}
		}
		for _, chunk := range chunks {
			s.parts[chunk] &= found[chunk]
		}
	}
	return nil
}

// unindexedParts returns the parts that may have records whose terms are not in the index yet.
func (s *Search) unindexedParts(ctx context.Context) (map[int64]terms.PartSet, error) {
	unindexed := map[int64]terms.PartSet{}
	for chunk := range s.changed {
		if s.kind == ofLogs || len(s.changed) > fewChunks {
			unindexed[chunk] = terms.AllParts
			continue
		}
		counts, err := readSpanCounts(ctx, s.s, chunk)
		if err != nil {
			return nil, err
		}
		id := ofTraces.id(countsShard, chunk)
		stored, err := readPostings(ctx, s.s, scan.KeysOf([]int64{id}))
		if err != nil {
			return nil, err
		}
		for _, keys := range counts.notIndexed(chunk, stored[id]) {
			for part := partOf(keys.First); part <= partOf(keys.End-1); part++ {
				unindexed[chunk] |= 1 << part
			}
		}
	}
	return unindexed, nil
}

// Keys returns the keys of all parts.
func (s *Search) Keys() scan.Keys { return s.keysOf(func(int64) bool { return true }) }

// ChangedKeys returns those of the parts that have no current summary.
func (s *Search) ChangedKeys() scan.Keys { return s.keysOf(s.IsChanged) }

// IsChanged reports whether a chunk has changed since it was summarized.
func (s *Search) IsChanged(chunk int64) bool { return s.changed[chunk] }

func (s *Search) keysOf(wanted func(chunk int64) bool) (keys scan.Keys) {
	for _, chunk := range slices.Sorted(maps.Keys(s.parts)) {
		if !wanted(chunk) {
			continue
		}
		for part := range s.parts[chunk].All() {
			first := chunk*sqldb.ChunkSize + int64(part)*partSize
			keys = keys.With(first, first+partSize)
		}
	}
	return keys
}

// InOrder calls visit with the keys of ever more parts, first those that may have the first rows in the order of a column.
// visit returns the [Position] of the last row that is wanted, or NaN while it wants any. Parts that lie beyond it are not visited.
func (s *Search) InOrder(ctx context.Context, column string, descending bool, visit func(scan.Keys) (last float64, err error)) error {
	bounds, err := s.boundsOf(ctx, column)
	if err != nil {
		return err
	}
	// A rank rises along the order.
	type rankedPart struct {
		first int64
		rank  float64
	}
	var queue []rankedPart
	for chunk, parts := range s.parts {
		for part := range parts.All() {
			ranked := rankedPart{first: chunk*sqldb.ChunkSize + int64(part)*partSize, rank: bounds[chunk].of(part).low}
			if descending {
				ranked.rank = -bounds[chunk].of(part).high
			}
			queue = append(queue, ranked)
		}
	}
	slices.SortFunc(queue, func(a, b rankedPart) int { return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(b.first, a.first)) })
	for size := 4; len(queue) > 0; size = min(2*size, terms.Parts) {
		var keys scan.Keys
		for _, part := range queue[:min(size, len(queue))] {
			keys = keys.With(part.first, part.first+partSize)
		}
		queue = queue[min(size, len(queue)):]
		last, err := visit(keys)
		if err != nil {
			return err
		}
		if descending {
			last = -last
		}
		for len(queue) > 0 && queue[len(queue)-1].rank > last {
			queue = queue[:len(queue)-1]
		}
	}
	return nil
}
