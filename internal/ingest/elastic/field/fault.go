package field

import (
	"strings"

	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

var keyRepairs = staging.NewKey("elastic.repairs")

type repair struct{ path, Reason string }

// pathOf returns the path of the value of f that is being read.
func (r *Reader) pathOf(f *Field) string {
	parts := strings.Split(f.Path, "*")
	path := parts[0]
	for i, part := range parts[1:] {
		path += linerule.Quotable(r.FreeKeys[i]) + part
	}
	return path
}

// Refuse records why the line is refused. Reading goes on, because a later syntax error would be the better message.
func (r *Reader) Refuse(path, reason, rule string) {
	if r.Refusal == nil {
		r.Refusal = &linerule.Error{Reason: reason, Field: strings.TrimSuffix(r.Root.Name+"."+path, "."), Rule: rule}
	}
}

// ViolationAt reports a breach of the schemas. In strict mode it refuses the line; otherwise the caller repairs the value.
func (r *Reader) ViolationAt(path, reason, rule string) {
	if r.Strict {
		r.Refuse(path, reason, rule)
	} else {
		r.RepairedAt(path, reason)
	}
}

// Violation is violationAt for the value of f that is being read.
func (r *Reader) Violation(f *Field, reason, rule string) {
	if r.recordsFaults() && (!f.Unchecked || reason == linerule.NotFinite) {
		r.ViolationAt(r.pathOf(f), reason, rule)
	}
}

// RepairedAt notes a repair. Call it in place of ViolationAt for a value that the schemas allow but
// OpenTelemetry cannot hold: such a value is repaired in strict mode too.
func (r *Reader) RepairedAt(path, reason string) {
	if path == "" {
		path = r.Root.Name
	}
	for _, known := range r.Repairs {
		if known.path == path {
			return
		}
	}
	if len(r.Repairs) < MaxRepairs {
		r.Repairs = append(r.Repairs, repair{path: path, Reason: reason})
	}
}

// Repaired is RepairedAt for the value of f that is being read.
func (r *Reader) Repaired(f *Field, reason string) {
	if len(r.Repairs) < MaxRepairs {
		r.RepairedAt(r.pathOf(f), reason)
	}
}

// recordsFaults is false once another fault would change nothing.
func (r *Reader) recordsFaults() bool {
	return r.Refusal == nil && (r.Strict || len(r.Repairs) < MaxRepairs)
}

// NameRepairs lists the repaired paths in the attribute elastic.repairs.
func (r *Reader) NameRepairs(s *staging.AttributeSet) {
	if len(r.Repairs) == 0 {
		return
	}
	paths := staging.Value{Kind: staging.ListValue}
	for _, repaired := range r.Repairs {
		r.AppendItem(&paths, staging.Extent{}, r.StringOf(repaired.path))
	}
	r.Put(s, &keyRepairs, paths, staging.RankField)
}

// missing reports the members of f that must be there and are not.
func (r *Reader) missing(f *Field, seen uint64) {
	var alternatives []string
	for _, member := range f.Members {
		switch {
		case seen&member.bit != 0:
		case member.Need == Essential:
			r.Refuse(member.Path, linerule.Missing, "is required")
		case member.Need == Required:
			r.Violation(member, linerule.Missing, "is required")
		case member.Need == Alternative && seen&f.alternatives == 0:
			alternatives = append(alternatives, member.Name)
		}
	}
	if alternatives != nil {
		r.Violation(f, linerule.Missing, "needs "+strings.Join(alternatives, " or "))
	}
}

// expectation names the types that f may have.
func (f *Field) expectation() string {
	if f.Kinds == anyKind {
		return "any"
	}
	var words []string
	for _, k := range [...]struct {
		kind jsonscan.Kind
		word string
	}{
		{jsonscan.String, "string"}, {jsonscan.Number, "number"}, {jsonscan.Bool, "boolean"},
		{jsonscan.Array, "array"}, {jsonscan.Object, "object"},
	} {
		switch {
		case k.kind&f.Kinds == jsonscan.Number && f.Whole:
			words = append(words, "integer")
		case k.kind&f.Kinds != 0:
			words = append(words, k.word)
		}
	}
	return strings.Join(words, " or ")
}

// WrongType reports that the value being read is of none of the types of f.
func (r *Reader) WrongType(f *Field) {
	if r.recordsFaults() {
		r.Violation(f, linerule.WrongType, "must be of type "+f.expectation())
	}
}

// NotFinite reports a NaN or an Infinity in the value being read.
func (r *Reader) NotFinite(f *Field) {
	r.Violation(f, linerule.NotFinite, "NaN and Infinity are not JSON numbers")
}
