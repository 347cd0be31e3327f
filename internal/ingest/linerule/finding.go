package linerule

import (
	"cmp"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v5"
)

var unescapePointer = strings.NewReplacer("~1", "/", "~0", "~")

// fault is one broken rule. Its field is empty when the whole line is at fault.
type fault struct{ field, rule string }

func (f fault) Error() string {
	if f.field == "" {
		return f.rule
	}
	return f.field + ": " + f.rule
}

// firstFault chooses among the validator's findings, whose order is random.
// The longest path wins: a mistyped member explains its object's fault too.
func (s *Schema) firstFault(err *jsonschema.ValidationError) fault {
	if len(err.Causes) == 0 || path.Base(err.KeywordLocation) == "anyOf" {
		return s.faultOf(err)
	}
	faults := make([]fault, len(err.Causes))
	for i, cause := range err.Causes {
		faults[i] = s.firstFault(cause)
	}
	return slices.MinFunc(faults, func(a, b fault) int {
		return cmp.Or(
			cmp.Compare(strings.Count(b.field, "."), strings.Count(a.field, ".")),
			cmp.Compare(a.field, b.field),
			cmp.Compare(a.rule, b.rule))
	})
}

func (s *Schema) faultOf(err *jsonschema.ValidationError) fault {
	field := fieldAt(err.InstanceLocation)
	switch path.Base(err.KeywordLocation) {
	case "required":
		_, names, _ := strings.Cut(err.Message, "'")
		name, _, _ := strings.Cut(names, "'")
		return fault{field + "." + name, "is required"}
	case "anyOf": // each branch asks for one member
		names := make([]string, len(err.Causes))
		for i, branch := range err.Causes {
			member := s.firstFault(branch).field
			names[i] = member[strings.LastIndex(member, ".")+1:]
		}
		return fault{field, "needs " + strings.Join(names, " or ")}
	case "enum":
		return fault{field, strings.TrimSuffix(strings.TrimPrefix(err.Message, "value "), ", <nil>")}
	case "minProperties", "maxProperties", "additionalProperties":
		if field == "" {
			return fault{field, "a line must have one key: " + s.kinds}
		}
	}
	return fault{field, err.Message}
}

// fieldAt turns the validator's escaped JSON pointer into a dotted path.
func fieldAt(pointer string) string {
	keys := strings.Split(pointer, "/")[1:]
	for i, key := range keys {
		if plain, err := url.PathUnescape(key); err == nil {
			key = plain
		}
		key = unescapePointer.Replace(key)
		keys[i] = Quotable([]byte(key))
	}
	return strings.Join(keys, ".")
}
