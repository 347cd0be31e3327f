package scan

import (
	"cmp"
	"context"
	"database/sql"
	"slices"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/record"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/packing"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/readback"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqldb"
)

// The tables of shared records that have attributes.
const (
	Resources     = "spanfold_resources"
	AttributeSets = "spanfold_attribute_sets"
)

// maxShared bounds the shared records that are remembered from batch to batch.
const maxShared = 50_000

// EachShared calls each with the attributes of some shared records, as JSON that is valid until it returns.
func EachShared(ctx context.Context, s *sqldb.Session, table string, ids []int64, each func(id int64, document []byte) error) error {
	for batch := range slices.Chunk(ids, sqldb.ChunkSize) {
		err := s.QueryRead(ctx, "select_shared_attributes", sqldb.Args{"Table": table, "IDs": batch}, func(rows *sql.Rows) error {
			var id int64
			var document sql.RawBytes
			if err := rows.Scan(&id, &document); err != nil {
				return err
			}
			return each(id, document)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Texts is the values of some attributes, in the order in which they were found.
type Texts []keyText

type keyText struct{ key, text string }

// Add adds the values of the wanted keys in a JSON object. A damaged one has none.
func (t Texts) Add(decoder *record.Decoder, document []byte, wanted []string) Texts {
	_ = decoder.EachText(document, func(key, text []byte) {
		for _, name := range wanted {
			if name == string(key) {
				t = append(t, keyText{key: name, text: string(text)})
				return
			}
		}
	})
	return t
}

func (t Texts) of(key string) (values []string) {
	for _, found := range t {
		if found.key == key {
			values = append(values, found.text)
		}
	}
	return values
}

// Pass reports whether all conditions hold.
func (t Texts) Pass(conditions []storage.AttributeCondition) bool {
	return !slices.ContainsFunc(conditions, func(c storage.AttributeCondition) bool { return !c.Holds(t.of(c.Key)) })
}

// attributeReader finds the attributes of requests that a query names.
type attributeReader struct {
	*Scanner
	query      Query
	wanted     []string
	withStacks bool
	// shared has the wanted values of resources and attribute sets, whose ids never meet.
	shared map[int64]Texts
}

// newAttributeReader returns nil for a query that names none.
func newAttributeReader(sc *Scanner, query Query) *attributeReader {
	var wanted []string
	for _, condition := range query.Attributes {
		wanted = append(wanted, condition.Key)
	}
	if query.Attribute != "" {
		wanted = append(wanted, query.Attribute)
	}
	if len(wanted) == 0 {
		return nil
	}
	return &attributeReader{
		Scanner: sc, query: query, wanted: append(wanted, attrs.ElasticTransactionID), withStacks: slices.ContainsFunc(wanted, record.MayBeStack),
	}
}

// apply returns the rows whose requests pass the query's conditions, with the attribute that it asks for.
func (a *attributeReader) apply(ctx context.Context, rows []Row) ([]Row, error) {
	if len(rows) == 0 {
		return nil, nil
	}
	traces := make([]int64, len(rows))
	for i := range rows {
		traces[i] = rows[i].Trace
	}
	byRequest, err := a.read(ctx, KeysOf(traces))
	kept := rows[:0]
	for _, row := range rows {
		texts := byRequest[row.RequestKey]
		if !texts.Pass(a.query.Attributes) {
			continue
		}
		if values := texts.of(a.query.Attribute); len(values) > 0 {
			row.Attribute = storage.TextValue(values[0])
		}
		kept = append(kept, row)
	}
	return kept, err
}

// read returns each request's values: those of its root, then of its resource, and then of its other spans by their start.
func (a *attributeReader) read(ctx context.Context, traces Keys) (map[RequestKey]Texts, error) {
	tree, err := a.readSpans(ctx, traces)
	if err != nil {
		return nil, err
	}
	if err := a.readShared(ctx, tree.spans); err != nil {
		return nil, err
	}
	byRequest := map[RequestKey]Texts{}
	err = a.s.QueryRead(ctx, "select_request_ids", sqldb.Args{"Source": rowsOf(a.BuiltIn, traces)}, func(rows *sql.Rows) error {
		var key RequestKey
		var request sql.RawBytes
		err := rows.Scan(&key.Trace, &request)
		key.Span = spanKey(request)
		if root := tree.byKey[key]; root != nil {
			root.root, root.visited = root, true
			byRequest[key] = slices.Concat(root.own, a.shared[root.common], a.shared[root.stack], a.shared[root.resource])
		}
		return err
	})
	slices.SortFunc(tree.spans, func(x, y *span) int {
		return cmp.Or(cmp.Compare(x.start, y.start), cmp.Compare(x.key.Span, y.key.Span))
	})
	for _, s := range tree.spans {
		texts := append(append(s.own, a.shared[s.common]...), a.shared[s.stack]...)
		root := tree.requestOf(s, texts)
		if root == nil || root == s {
			continue
		}
		if s.resource != root.resource {
			texts = append(texts, a.shared[s.resource]...)
		}
		byRequest[root.key] = append(byRequest[root.key], texts...)
	}
	return byRequest, err
}

func (a *attributeReader) readSpans(ctx context.Context, traces Keys) (spanTree, error) {
	tree := spanTree{byKey: map[RequestKey]*span{}}
	var row span
	var packed, own []byte
	targets := []any{&row.key.Trace, &row.key.Span, &row.parent, &row.start, &row.stack, &row.resource, &row.common, readback.Raw(&packed)}
	err := a.s.QueryRead(ctx, "select_span_attributes", sqldb.Args{"Source": Spans(traces), "Tree": true}, func(rows *sql.Rows) error {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		s := row
		own = packing.Expand(own[:0], packed, readback.SpanID(s.parent))
		s.own = s.own.Add(&a.decoder, own, a.wanted)
		if !a.withStacks {
			s.stack = 0
		}
		tree.spans = append(tree.spans, &s)
		tree.byKey[s.key] = &s
		return nil
	})
	return tree, err
}

func (a *attributeReader) readShared(ctx context.Context, spans []*span) error {
	if a.shared == nil || len(a.shared) > maxShared {
		a.shared = map[int64]Texts{0: nil}
	}
	missing := map[string][]int64{}
	want := func(table string, id int64) {
		if _, known := a.shared[id]; !known {
			a.shared[id] = nil
			missing[table] = append(missing[table], id)
		}
	}
	for _, s := range spans {
		want(Resources, s.resource)
		want(AttributeSets, s.common)
		want(AttributeSets, s.stack)
	}
	for table, ids := range missing {
		err := EachShared(ctx, a.s, table, ids, func(id int64, document []byte) error {
			a.shared[id] = Texts(nil).Add(&a.decoder, document, a.wanted)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
