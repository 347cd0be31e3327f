package intake

import (
	"strings"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// What the table has no place for: unknown fields, and values set aside.

const invalidPrefix = "elastic.invalid."

// readUnknown reads the member of parent that has no row in the table.
func (e *event) readUnknown(parent *field, name []byte, within *value) {
	switch {
	case parent.verbatim:
		e.skip(parent)
	case parent.inValue:
		at := e.textOf(name).at
		e.appendItem(within, at, e.readFree(parent, 0))
	default:
		e.keepUnknown(parent, join(e.pathOf(parent), string(parent.longKey(name))))
	}
}

func (e *event) keepUnknown(parent *field, path string) {
	kind := e.scan.Peek()
	if kind == jsonscan.Null {
		e.scan.Skip()
		return
	}
	if parent.dotted && kind == jsonscan.Object && len(path) <= maxDottedPathBytes {
		e.scan.EnterObject()
		for name, ok := e.scan.NextKey(); ok; name, ok = e.scan.NextKey() {
			e.keepUnknown(parent, path+"."+string(name))
		}
		return
	}
	mark, text, items := e.scan.Mark(), len(e.text), len(e.items)
	v := e.readFree(parent, 0)
	prefix := "elastic."
	if parent.dotted && strings.HasPrefix(path, labelPrefix) {
		prefix = ""
	} else if !e.roomForExtra(parent, len(path)+e.scan.SizeSince(mark)) {
		e.text, e.items = e.text[:text], e.items[:items]
		e.mended(parent, reasonLimit)
		return
	}
	e.putExtra(parent, prefix, path, v)
}

// setAside keeps a value that cannot be f's, and returns an absent one.
func (e *event) setAside(f *field, v value) value {
	if f.need == vital {
		e.refuse(f.path, reasonWrongType, "must be of type "+f.expectation())
	}
	e.keepInvalid(f, v)
	return value{}
}

func (e *event) keepInvalid(f *field, v value) {
	if !f.verbatim && e.keepsInvalid && e.roomForExtra(f, v.at.len()) {
		e.putExtra(f, invalidPrefix, e.pathOf(f), v)
	}
}

func (e *event) roomForExtra(f *field, size int) bool {
	userBytes := e.extraUserBytes
	if e.isMetadata && f.place == onEvent {
		userBytes += size
	}
	if e.extraCount == maxExtraFields || e.extraBytes+size > maxExtraBytes || userBytes > maxExtraUserBytes {
		e.dropped++
		return false
	}
	e.extraCount++
	e.extraBytes += size
	e.extraUserBytes = userBytes
	return true
}

// putExtra never lets an event's extras make a resource of their own.
func (e *event) putExtra(f *field, prefix, path string, v value) {
	set := &e.attributes
	if e.isMetadata {
		set = e.setFor(f)
	}
	k := e.prefixedKey(prefix, []byte(path))
	e.put(set, &k, v, rankUnknown)
}
