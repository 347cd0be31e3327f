package field

import (
	"strings"

	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

// What the table has no place for: unknown fields, and values set aside.

// InvalidPrefix starts the attributes that keep values which were set aside.
const InvalidPrefix = "elastic.invalid."

// readUnknown reads the member of parent that has no row in the table.
func (r *Reader) readUnknown(parent *Field, name []byte, within *staging.Value) {
	switch {
	case parent.Verbatim:
		r.skip(parent)
	case parent.InValue:
		at := r.TextOf(name).At
		r.AppendItem(within, at, r.readFree(parent, 0))
	default:
		r.keepUnknown(parent, join(r.pathOf(parent), string(parent.longKey(name))))
	}
}

func (r *Reader) keepUnknown(parent *Field, path string) {
	kind := r.Scan.Peek()
	if kind == jsonscan.Null {
		r.Scan.Skip()
		return
	}
	if parent.Dotted && kind == jsonscan.Object && len(path) <= maxDottedPathBytes {
		r.Scan.EnterObject()
		for name, ok := r.Scan.NextKey(); ok; name, ok = r.Scan.NextKey() {
			r.keepUnknown(parent, path+"."+string(name))
		}
		return
	}
	mark, text, items := r.Scan.Mark(), len(r.Text), len(r.Items)
	v := r.readFree(parent, 0)
	prefix := "elastic."
	if parent.Dotted && strings.HasPrefix(path, LabelPrefix) {
		prefix = ""
	}
	admitted := prefix == "" || r.AdmitExtra(parent, len(path)+r.Scan.SizeSince(mark))
	if !admitted {
		r.Text, r.Items = r.Text[:text], r.Items[:items]
		r.Repaired(parent, linerule.OverLimit)
		return
	}
	r.PutExtra(parent, prefix, path, v)
}

// SetAside keeps a value that cannot be f's, and returns an absent one.
func (r *Reader) SetAside(f *Field, v staging.Value) staging.Value {
	if f.Need == Essential {
		r.Refuse(f.Path, linerule.WrongType, "must be of type "+f.expectation())
	}
	r.keepInvalid(f, v)
	return staging.Value{}
}

func (r *Reader) keepInvalid(f *Field, v staging.Value) {
	admitted := !f.Verbatim && r.KeepsInvalid && r.AdmitExtra(f, v.At.Len())
	if admitted {
		r.PutExtra(f, InvalidPrefix, r.pathOf(f), v)
	}
}

// AdmitExtra counts an unknown field or an invalid value against the limits, and reports whether it may be kept.
func (r *Reader) AdmitExtra(f *Field, size int) bool {
	userBytes := r.extraUserBytes
	if r.IsMetadata && f.Place == OnEvent {
		userBytes += size
	}
	if r.extraCount == MaxExtraFields || r.extraBytes+size > MaxExtraBytes || userBytes > MaxExtraUserBytes {
		r.Dropped++
		return false
	}
	r.extraCount++
	r.extraBytes += size
	r.extraUserBytes = userBytes
	return true
}

// PutExtra keeps an unknown field or an invalid value. Outside the metadata it always goes on the event,
// even from within context.service, where it would otherwise give the event a resource of its own.
func (r *Reader) PutExtra(f *Field, prefix, path string, v staging.Value) {
	set := &r.Attributes
	if r.IsMetadata {
		set = r.setFor(f)
	}
	k := r.PrefixedKey(prefix, []byte(path))
	r.Put(set, &k, v, staging.RankUnknown)
}
