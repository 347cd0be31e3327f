package index

import (
	"context"
	"database/sql"
	"encoding/binary"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage/sqlstore/packing"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/terms"
)

// spanCounts has the number of spans of each trace in a chunk. Under one key spans are only ever
// added, so the count tells whether the index has them all.
type spanCounts [sqldb.ChunkSize]uint64

func readSpanCounts(ctx context.Context, s *sqldb.Session, chunk int64) (*spanCounts, error) {
	counts := new(spanCounts)
	var key int64
	var count int64
	return counts, s.QueryRead(ctx, "select_span_counts", scan.ByID("spanfold_traces", scan.Chunk(chunk)), func(rows *sql.Rows) error {
		err := rows.Scan(&key, &count)
		counts[key%sqldb.ChunkSize] = uint64(count)
		return err
	})
}

func (c *spanCounts) encode() (data []byte) {
	for _, count := range c {
		data = binary.AppendUvarint(data, count)
	}
	return data
}

// without leaves out the traces that have all their spans in memory. A count there cannot be
// added to that of the index, since another collector may have indexed the same spans.
func (c *spanCounts) without(inMemory *spanCounts) *spanCounts {
	rest := *c
	for i, count := range inMemory {
		if count == c[i] {
			rest[i] = 0
		}
	}
	return &rest
}

// notIndexed returns the traces that have other counts than those encoded.
func (c *spanCounts) notIndexed(chunk int64, encoded []byte) (keys scan.Keys) {
	for i, count := range c {
		indexed, size := binary.Uvarint(encoded)
		encoded = encoded[max(size, 0):]
		if key := chunk*sqldb.ChunkSize + int64(i); count > 0 && count != indexed {
			keys = keys.With(key, key+1)
		}
	}
	return keys
}

// RefreshTraces adds the attributes of a chunk's new spans. The terms of deleted traces stay until the last trace is gone.
func RefreshTraces(ctx context.Context, s *sqldb.Session, chunk int64, recent *Recent) error {
	// Other writers may commit meanwhile. Taking the memory before the counts, and the counts before
	// the spans, makes sure that every counted span is either in that memory or read back.
	b := recent.take(chunk)
	counts, err := readSpanCounts(ctx, s, chunk)
	if err != nil {
		return err
	}
	if *counts == (spanCounts{}) {
		return s.RunTemplate(ctx, "delete_terms", ofTraces.idsOf(chunk))
	}
	stored, err := readPostings(ctx, s, scan.KeysOf(ofTraces.idsOf(chunk)))
	if err != nil {
		return err
	}
	countsID := ofTraces.id(countsShard, chunk)
	for shard := range terms.Shards {
		intact := b.terms.AddEncoded(shard, stored[ofTraces.id(shard, chunk)])
		if !intact {
			delete(stored, countsID)
		}
	}
	if len(counts.notIndexed(chunk, stored[countsID])) == 0 {
		return nil
	}
	err = b.readSpans(ctx, s, counts.without(&b.counts).notIndexed(chunk, stored[countsID]))
	if err != nil {
		return err
	}
	params, err := b.finish(ctx, s, ofTraces, chunk, stored)
	if err != nil {
		return err
	}
	return s.RunMany(ctx, "save_terms", append(params, sqldb.Params{countsID, counts.encode()}), nil)
}

func (b *builder) readSpans(ctx context.Context, s *sqldb.Session, traces scan.Keys) error {
	if len(traces) == 0 {
		return nil
	}
	var trace, resource, common int64
	var packed, own []byte
	targets := []any{&trace, &resource, &common, readback.Raw(&packed)}
	return s.QueryRead(ctx, "select_span_attributes", sqldb.Args{"Source": scan.Spans(traces), "Tree": false}, func(rows *sql.Rows) error {
		err := rows.Scan(targets...)
		own = packing.Expand(own[:0], packed, pcommon.SpanID{}) // the attribute that names the parent is not indexed
		b.addRecord(trace, resource, common, own)
		return err
	})
}
