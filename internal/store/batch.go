package store

import (
	"crypto/sha256"
	"encoding/binary"
	"time"

	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
)

// record is the parameters of one row of a statement, as database/sql takes them.
type record []any

// batch is what one call stores. The caller encodes it, so that the writer has only SQL to do,
// and it refers to no pdata.
type batch struct {
	encoder
	arrived      time.Time
	shared       map[int64]sharedRecord
	spans        []pendingSpan
	logs         []record
	errors       []record
	tracedErrors []pendingError
	points       []record
	hashed       []byte
	done         chan error
	// probe asks for a transaction of its own that is rolled back.
	probe bool
	// rejected are records to keep, and resent is the id of the kept record that this batch stores.
	rejected []storage.RejectedRecord
	resent   int64
	// splitting is the space that splitAttributes reuses.
	splitting []attribute
}

func newBatch() *batch {
	return &batch{arrived: time.Now(), shared: map[int64]sharedRecord{}, done: make(chan error, 1)}
}

func (b *batch) size() int { return len(b.spans) + len(b.logs) + len(b.points) + len(b.rejected) }

// digest hashes values so that no two different lists run together. The hash is cryptographic
// because senders choose the content, and must not be able to take the place of another's.
func (b *batch) digest(kind statement, values ...any) [sha256.Size]byte {
	buf := b.hashed[:0]
	buf = append(buf, kind...)
	for _, value := range values {
		switch v := value.(type) {
		case string:
			buf = append(binary.AppendUvarint(append(buf, 's'), uint64(len(v))), v...)
		case []byte:
			buf = append(binary.AppendUvarint(append(buf, 'b'), uint64(len(v))), v...)
		case int64:
			buf = binary.AppendVarint(append(buf, 'i'), v)
		case bool:
			if buf = append(buf, 'f'); v {
				buf[len(buf)-1] = 't'
			}
		default:
			buf = append(buf, 0)
		}
	}
	b.hashed = buf
	return sha256.Sum256(buf)
}

// share adds a shared record and returns its id.
func (b *batch) share(insert statement, values ...any) int64 {
	sum := b.digest(insert, values...)
	id := int64(binary.BigEndian.Uint64(sum[:]))
	if _, ok := b.shared[id]; !ok {
		b.addShared(insert, id, values...)
	}
	return id
}

func (b *batch) addShared(insert statement, id int64, values ...any) {
	b.shared[id] = sharedRecord{insert, id, append(record{id, nil}, values...)}
}

func serviceName(resource pcommon.Resource) string {
	return model.Service(resource)
}

func (b *batch) shareResource(resource pcommon.Resource, schemaURL string) int64 {
	b.lossy = false
	b.dropped(resource.DroppedAttributesCount())
	service, attributes, schema := b.optionalText(serviceName(resource)), b.attributes(resource.Attributes()), b.optionalText(schemaURL)
	return b.share(insertResources, service, attributes, schema, b.exact(func(rs ptrace.ResourceSpans) {
		resource.CopyTo(rs.Resource())
		rs.SetSchemaUrl(schemaURL)
	}))
}

func (b *batch) shareScope(scope pcommon.InstrumentationScope, schemaURL string) int64 {
	b.lossy = false
	b.dropped(scope.DroppedAttributesCount())
	name, version := b.optionalText(scope.Name()), b.optionalText(scope.Version())
	attributes, schema := b.attributes(scope.Attributes()), b.optionalText(schemaURL)
	return b.share(insertScopes, name, version, attributes, schema, b.exact(func(rs ptrace.ResourceSpans) {
		ss := rs.ScopeSpans().AppendEmpty()
		scope.CopyTo(ss.Scope())
		ss.SetSchemaUrl(schemaURL)
	}))
}

// exact returns NULL if the item just encoded lost nothing, and else what fill copies, as protobuf.
// An item past the size limit stays as it was cut.
func (b *batch) exact(fill func(ptrace.ResourceSpans)) any {
	if !b.lossy {
		return nil
	}
	traces := ptrace.NewTraces()
	fill(traces.ResourceSpans().AppendEmpty())
	data, err := (&ptrace.ProtoMarshaler{}).MarshalTraces(traces)
	if err != nil || len(data) > maxText {
		return nil
	}
	return data
}
