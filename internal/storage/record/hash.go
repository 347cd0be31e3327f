package record

import (
	"crypto/sha256"
	"encoding/binary"
)

// These start the hash of each kind of shared record. Stored ids depend on them.
const (
	resourceKind     = "insert_resources"
	scopeKind        = "insert_scopes"
	attributeSetKind = "insert_attribute_sets"
	seriesKind       = "insert_series"
	spanShapeKind    = "shape"
	callKeyKind      = "call"
	errorGroupKind   = "insert_error_groups"
)

// contentHash gives a shared record its id. Each value is written with its type and length, so that
// no two different lists run together. The hash is cryptographic because senders choose the
// content, and must not be able to take the place of another's.
type contentHash struct{ buf []byte }

func (h *contentHash) start(kind string) *contentHash {
	h.buf = append(h.buf[:0], kind...)
	return h
}

func (h *contentHash) null() *contentHash {
	h.buf = append(h.buf, 0)
	return h
}

func (h *contentHash) text(s string) *contentHash {
	h.buf = binary.AppendUvarint(append(h.buf, 's'), uint64(len(s)))
	h.buf = append(h.buf, s...)
	return h
}

func (h *contentHash) optionalText(s string) *contentHash {
	if s == "" {
		return h.null()
	}
	return h.text(s)
}

func (h *contentHash) optionalBytes(b []byte) *contentHash {
	if b == nil {
		return h.null()
	}
	h.buf = binary.AppendUvarint(append(h.buf, 'b'), uint64(len(b)))
	h.buf = append(h.buf, b...)
	return h
}

func (h *contentHash) int(n int64) *contentHash {
	h.buf = binary.AppendVarint(append(h.buf, 'i'), n)
	return h
}

func (h *contentHash) optionalBool(b Optional[bool]) *contentHash {
	switch {
	case !b.Valid:
		return h.null()
	case b.Value:
		h.buf = append(h.buf, 't')
	default:
		h.buf = append(h.buf, 'f')
	}
	return h
}

func (h *contentHash) id() int64 {
	sum := sha256.Sum256(h.buf)
	return int64(binary.BigEndian.Uint64(sum[:]))
}
