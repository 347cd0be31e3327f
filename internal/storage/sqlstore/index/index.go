// Package index tells in which parts of the chunks a search can find anything. For each chunk of
// traces or log records it keeps the terms of package terms, and the bounds of the time and of each measure.
package index

import (
	"context"
	"database/sql"
	"maps"
	"slices"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/scan"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
	"github.com/spanfold/spanfold/internal/storage/terms"
)

// partSize is the number of keys in a part of a chunk.
const partSize = sqldb.ChunkSize / terms.Parts

func partOf(key int64) int { return int(key % sqldb.ChunkSize / partSize) }

// kind says whose terms they are.
type kind int64

const (
	ofTraces kind = iota
	ofLogs
)

// countsShard stands after the real shards of a chunk of traces. It has the number of spans that each trace had when it was indexed.
const countsShard = terms.Shards

const chunkBits = 40

// id is the key of spanfold_terms. It puts the same shard of all chunks together, which is what a lookup reads.
func (k kind) id(shard int, chunk int64) int64 { return (int64(k)<<9|int64(shard))<<chunkBits | chunk }

func (k kind) idsOf(chunk int64) []int64 {
	ids := make([]int64, countsShard+1)
	for shard := range ids {
		ids[shard] = k.id(shard, chunk)
	}
	return ids
}

func readPostings(ctx context.Context, s *sqldb.Session, ids scan.Keys) (map[int64][]byte, error) {
	found := map[int64][]byte{}
	return found, s.QueryRead(ctx, "select_postings", scan.ByID("spanfold_terms", ids), func(rows *sql.Rows) error {
		var id int64
		var postings []byte
		err := rows.Scan(&id, &postings)
		found[id] = postings
		return err
	})
}

// These keys hold a byte that no text has, and so are no attribute's.
var (
	presentKey  = terms.NewKey([]byte("\x00present"))
	wordKey     = terms.NewKey([]byte("\x00word"))
	severityKey = terms.NewKey([]byte("\x00severity"))
)

// isIndexed is false for the attributes whose many values nobody searches. A search for one reads all spans.
func isIndexed(key string) bool { return key != attrs.ElasticTransactionID && !record.MayBeStack(key) }

// termReader finds the terms in JSON objects of attributes. The zero value works.
type termReader struct {
	decoder record.Decoder
	// keys remembers what is worked out from an attribute's name.
	keys map[string]keyTerm
}

type keyTerm struct {
	terms.Key
	// present is the term that says that the attribute occurs.
	present   terms.Term
	isIndexed bool
}

// appendTerms skips a damaged document, as a search does.
func (r *termReader) appendTerms(found []terms.Term, document []byte) []terms.Term {
	if r.keys == nil {
		r.keys = map[string]keyTerm{}
	}
	_ = r.decoder.EachText(document, func(name, text []byte) {
		key, known := r.keys[string(name)]
		if !known {
			key = keyTerm{Key: terms.NewKey(name), present: presentKey.With(name), isIndexed: isIndexed(string(name))}
			r.keys[string(name)] = key
		}
		if key.isIndexed {
			found = append(found, key.present, key.With(text))
		}
	})
	return found
}

// builder collects the terms of one chunk.
type builder struct {
	terms  terms.Builder
	reader termReader
	// scratch is reused for the terms of each document.
	scratch []terms.Term
	// resources and sets have the parts that refer to each shared record.
	resources, sets map[int64]terms.PartSet
}

func newBuilder() *builder {
	return &builder{resources: map[int64]terms.PartSet{}, sets: map[int64]terms.PartSet{}}
}

// addRecord adds the attributes of a span or log record.
func (b *builder) addRecord(key, resource, common int64, own []byte) {
	b.addAttributes(own, b.addShared(key, resource, common))
}

// addShared notes the shared records that a span or log record refers to, and returns its part.
func (b *builder) addShared(key, resource, common int64) terms.PartSet {
	part := terms.PartSet(1) << partOf(key)
	b.resources[resource] |= part
	b.sets[common] |= part
	return part
}

func (b *builder) addAttributes(document []byte, parts terms.PartSet) {
	b.scratch = b.reader.appendTerms(b.scratch[:0], document)
	b.addTerms(b.scratch, parts)
}

func (b *builder) addTerms(found []terms.Term, parts terms.PartSet) {
	for _, term := range found {
		b.terms.Add(term, parts)
	}
}

// finish adds the shared records, and returns the shards that differ from the stored ones as parameters of save_terms.
func (b *builder) finish(ctx context.Context, s *sqldb.Session, k kind, chunk int64, stored map[int64][]byte) ([]sqldb.Params, error) {
	for table, used := range map[string]map[int64]terms.PartSet{scan.Resources: b.resources, scan.AttributeSets: b.sets} {
		err := scan.EachShared(ctx, s, table, slices.Collect(maps.Keys(used)), func(id int64, document []byte) error {
			b.addAttributes(document, used[id])
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	var params []sqldb.Params
	for shard, postings := range b.terms.Encode() {
		if id := k.id(shard, chunk); postings != nil && !slices.Equal(postings, stored[id]) {
			params = append(params, sqldb.Params{id, postings})
		}
	}
	return params, nil
}
