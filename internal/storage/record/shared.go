package record

import (
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/model"
)

// share adds a shared record to one of the batch's lists, unless the batch has it, and returns its id.
func share[T any](b *builder, list *[]T, id int64, item T) int64 {
	if !b.shared[id] {
		b.shared[id] = true
		*list = append(*list, item)
	}
	return id
}

func (b *builder) shareResource(resource pcommon.Resource, schemaURL string) int64 {
	b.lossy = false
	b.dropped(resource.DroppedAttributesCount())
	r := Resource{Service: b.text(model.Service(resource)), Attributes: b.attributes(resource.Attributes()), SchemaURL: b.text(schemaURL)}
	r.Exact = b.exact(func(rs ptrace.ResourceSpans) {
		resource.CopyTo(rs.Resource())
		rs.SetSchemaUrl(schemaURL)
	})
	r.ID = b.hash.start(resourceKind).optionalText(r.Service).text(r.Attributes).optionalText(r.SchemaURL).optionalBytes(r.Exact).id()
	return share(b, &b.Resources, r.ID, r)
}

func (b *builder) shareScope(scope pcommon.InstrumentationScope, schemaURL string) int64 {
	b.lossy = false
	b.dropped(scope.DroppedAttributesCount())
	s := Scope{Name: b.text(scope.Name()), Version: b.text(scope.Version()), Attributes: b.attributes(scope.Attributes()), SchemaURL: b.text(schemaURL)}
	s.Exact = b.exact(func(rs ptrace.ResourceSpans) {
		ss := rs.ScopeSpans().AppendEmpty()
		scope.CopyTo(ss.Scope())
		ss.SetSchemaUrl(schemaURL)
	})
	s.ID = b.hash.start(scopeKind).optionalText(s.Name).optionalText(s.Version).text(s.Attributes).
		optionalText(s.SchemaURL).optionalBytes(s.Exact).id()
	return share(b, &b.Scopes, s.ID, s)
}

func (b *builder) shareAttributeSet(json string) AttributeSet {
	set := AttributeSet{ID: b.hash.start(attributeSetKind).text(json).id(), JSON: json}
	share(b, &b.AttributeSets, set.ID, set)
	return set
}

// exact returns nil if the item just encoded lost nothing, and else what fill copies, as protobuf.
// An item past the size limit stays as it was cut.
func (b *builder) exact(fill func(ptrace.ResourceSpans)) []byte {
	if !b.lossy {
		return nil
	}
	traces := ptrace.NewTraces()
	fill(traces.ResourceSpans().AppendEmpty())
	data, err := (&ptrace.ProtoMarshaler{}).MarshalTraces(traces)
	if err != nil || len(data) > MaxText {
		return nil
	}
	return data
}
