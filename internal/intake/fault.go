package intake

import (
	"strings"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

// Error says why a line was refused.
type Error = linerule.Error

// The reasons for refusals and repairs.
const (
	reasonInvalidJSON  = linerule.InvalidJSON
	reasonUnknownKind  = linerule.UnknownKind
	reasonNoMetadata   = linerule.NoMetadata
	reasonLimit        = linerule.OverLimit
	reasonMissing      = linerule.Missing
	reasonWrongType    = linerule.WrongType
	reasonFraction     = linerule.Fraction
	reasonNotFinite    = linerule.NotFinite
	reasonOutOfRange   = linerule.OutOfRange
	reasonTooLong      = linerule.TooLong
	reasonInvalidValue = linerule.InvalidValue
)

var keyRepairs = newKey("elastic.repairs")

type repair struct{ path, reason string }

// pathOf returns the path of the value of f that is being read.
func (e *event) pathOf(f *field) string {
	parts := strings.Split(f.path, "*")
	path := parts[0]
	for i, part := range parts[1:] {
		path += linerule.Quotable(e.freeKeys[i]) + part
	}
	return path
}

// refuse costs the line. Reading goes on, as a later syntax error says more.
func (e *event) refuse(path, reason, rule string) {
	if e.refusal == nil {
		e.refusal = &Error{Reason: reason, Field: strings.TrimSuffix(e.kind.fields.name+"."+path, "."), Rule: rule}
	}
}

// violationAt reports a breach of the schemas that the caller mends.
func (e *event) violationAt(path, reason, rule string) {
	if e.strict {
		e.refuse(path, reason, rule)
	} else {
		e.mendedAt(path, reason)
	}
}

// violation is violationAt for the value of f that is being read.
func (e *event) violation(f *field, reason, rule string) {
	if e.wantsFaults() && (!f.unchecked || reason == reasonNotFinite) {
		e.violationAt(e.pathOf(f), reason, rule)
	}
}

// mendedAt notes a repair. Called directly, it is for a value that the schemas
// allow but its destination does not, which both modes mend.
func (e *event) mendedAt(path, reason string) {
	if path == "" {
		path = e.kind.fields.name
	}
	for _, known := range e.repairs {
		if known.path == path {
			return
		}
	}
	if len(e.repairs) < maxRepairs {
		e.repairs = append(e.repairs, repair{path, reason})
	}
}

func (e *event) mended(f *field, reason string) {
	if len(e.repairs) < maxRepairs {
		e.mendedAt(e.pathOf(f), reason)
	}
}

// wantsFaults is false once another fault would change nothing.
func (e *event) wantsFaults() bool {
	return e.refusal == nil && (e.strict || len(e.repairs) < maxRepairs)
}

func (e *event) nameRepairs(s *attributeSet) {
	if len(e.repairs) == 0 {
		return
	}
	paths := value{kind: listValue}
	for _, r := range e.repairs {
		e.appendItem(&paths, extent{}, e.stringOf(r.path))
	}
	e.put(s, &keyRepairs, paths, rankField)
}

// missing reports the members of f that must be there and are not.
func (e *event) missing(f *field, seen uint64) {
	var alternatives []string
	for _, member := range f.members {
		switch {
		case seen&member.bit != 0:
		case member.need == vital:
			e.refuse(member.path, reasonMissing, "is required")
		case member.need == required:
			e.violation(member, reasonMissing, "is required")
		case member.need == alternative && seen&f.alternatives == 0:
			alternatives = append(alternatives, member.name)
		}
	}
	if alternatives != nil {
		e.violation(f, reasonMissing, "needs "+strings.Join(alternatives, " or "))
	}
}

// expectation words the types that f may have.
func (f *field) expectation() string {
	if f.kinds == anyKind {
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
		case k.kind&f.kinds == jsonscan.Number && f.whole:
			words = append(words, "integer")
		case k.kind&f.kinds != 0:
			words = append(words, k.word)
		}
	}
	return strings.Join(words, " or ")
}

func (e *event) wrongType(f *field) {
	if e.wantsFaults() {
		e.violation(f, reasonWrongType, "must be of type "+f.expectation())
	}
}

func (e *event) notFinite(f *field) {
	e.violation(f, reasonNotFinite, "NaN and Infinity are not JSON numbers")
}
