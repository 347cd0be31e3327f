package intake

import (
	"strings"

	"github.com/spanfold/spanfold/internal/jsonscan"
)

// Error says why a line was refused.
type Error struct {
	// Reason is one of a few fixed words, fit to label a counter.
	Reason string
	// Field is the path of the value, from the kind of line on; empty when the
	// line as a whole is at fault.
	Field string
	// Rule says what was expected.
	Rule string
}

func (e *Error) Error() string {
	if e.Field == "" {
		return e.Rule
	}
	return e.Field + ": " + e.Rule
}

// The reasons for refusals and repairs.
const (
	reasonInvalidJSON  = "invalid_json"
	reasonUnknownKind  = "unknown_kind"
	reasonNoMetadata   = "no_metadata"
	reasonLimit        = "over_limit"
	reasonMissing      = "missing_field"
	reasonWrongType    = "wrong_type"
	reasonFraction     = "fraction"
	reasonNotFinite    = "not_finite"
	reasonOutOfRange   = "out_of_range"
	reasonTooLong      = "too_long"
	reasonInvalidValue = "invalid_value"
)

var keyRepairs = newKey("elastic.repairs")

type repair struct{ path, reason string }

// pathOf returns the path of the value of f that is being read.
func (e *event) pathOf(f *field) string {
	parts := strings.Split(f.path, "*")
	path := parts[0]
	for i, part := range parts[1:] {
		path += quotable(e.freeKeys[i]) + part
	}
	return path
}

// quotable shortens a key for a message.
func quotable(name []byte) string {
	return strings.ToValidUTF8(string(name[:min(len(name), maxNamedKeyBytes)]), "")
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
