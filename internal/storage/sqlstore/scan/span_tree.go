package scan

import "github.com/spanfold/spanfold/internal/model/attrs"

// span is what it takes to find a stored span's request and attributes.
type span struct {
	key                     RequestKey
	parent, start           int64
	resource, common, stack int64
	own                     Texts
	// root is the nearest root at or above the span, once it has been visited. It is nil if a parent is missing.
	root    *span
	visited bool
}

// spanTree has the spans of some traces. Those that are roots must be marked as visited, and as their own root.
type spanTree struct {
	spans []*span
	byKey map[RequestKey]*span
}

// requestOf follows package fold: a span belongs to the nearest root above it, or else to the transaction that it names.
func (t spanTree) requestOf(s *span, attributes Texts) *span {
	var chain []*span
	top := s
	for top != nil && !top.visited {
		top.visited = true // which also ends a cycle
		chain = append(chain, top)
		top = t.byKey[RequestKey{Trace: s.key.Trace, Span: top.parent}]
	}
	if top != nil {
		for _, below := range chain {
			below.root = top.root
		}
	}
	if s.root != nil {
		return s.root
	}
	for _, id := range attributes.of(attrs.ElasticTransactionID) {
		named := t.byKey[RequestKey{Trace: s.key.Trace, Span: spanKey([]byte(id))}]
		if named != nil && named.root == named {
			return named
		}
	}
	return nil
}
