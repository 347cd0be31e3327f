package field

import (
	"encoding/json"
	"slices"

	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// ShortName picks a field for version 3, with those of its members in inner.
type ShortName struct {
	name, short string
	Inner       []ShortName
	// adjust states where the rules of version 3 differ.
	adjust func(*Field)
}

// As picks the member of that name, and gives it a short name.
func As(name, short string, inner ...ShortName) ShortName {
	return ShortName{name: name, short: short, Inner: inner}
}

// But adjusts the member where the rules of version 3 differ.
func (n ShortName) But(adjust func(*Field)) ShortName {
	n.adjust = adjust
	return n
}

// Needing is an adjustment that changes whether a member may be absent.
func Needing(n Need) func(*Field) { return func(f *Field) { f.Need = n } }

// Expanding is an adjustment that gives long names to free keys.
func Expanding(longKeys map[string]string) func(*Field) {
	return func(f *Field) { f.LongKeys = longKeys }
}

// Shortened keeps only the named members of f, or of its elements.
func (f *Field) Shortened(short string, names ...ShortName) *Field {
	if f.Short != "" { // causes contain themselves
		return f
	}
	f.Short = short
	if f.Each != nil {
		f.Each.Shortened(short, names...)
	}
	all := f.Members
	f.Members = nil
	for _, n := range names {
		if all == nil {
			break
		}
		member := all[slices.IndexFunc(all, func(m *Field) bool { return m.Name == n.name })]
		f.Members = append(f.Members, member.Shortened(n.short, n.Inner...))
		if n.adjust != nil {
			n.adjust(member)
		}
	}
	return f
}

// WithLongNames rewrites the JSON text of a value of f as version 2 spells it.
func (r *Reader) WithLongNames(f *Field, written staging.Value) staging.Value {
	var scan jsonscan.Scanner
	scan.Reset(r.Bytes(written), MaxDepth)
	start := len(r.Text)
	r.Text = AppendWithLongNames(r.Text, &scan, f)
	return r.TextSince(start)
}

// AppendWithLongNames copies a value as it is where f is nil.
func AppendWithLongNames(out []byte, scan *jsonscan.Scanner, f *Field) []byte {
	switch kind := scan.Peek(); {
	case kind == jsonscan.Array && f != nil && f.Each != nil:
		out = append(out, '[')
		scan.EnterArray()
		for separator := ""; scan.NextElement(); separator = "," {
			out = AppendWithLongNames(append(out, separator...), scan, f.Each)
		}
		return append(out, ']')
	case kind == jsonscan.Object && f != nil && f.Members != nil:
		out = append(out, '{')
		separator := ""
		scan.EnterObject()
		for name, ok := scan.NextKey(); ok; name, ok = scan.NextKey() {
			out, separator = append(out, separator...), ","
			member := f.index.find(name)
			if member != nil {
				out = append(append(append(out, '"'), member.Name...), '"')
			} else {
				quoted, _ := json.Marshal(string(name)) // a string always marshals
				out = append(out, quoted...)
			}
			out = AppendWithLongNames(append(out, ':'), scan, member)
		}
		return append(out, '}')
	}
	mark := scan.Mark()
	scan.Skip()
	return scan.AppendSince(out, mark)
}
