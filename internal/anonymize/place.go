package anonymize

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

// Owner is what a place is part of.
type Owner uint8

// The owners. An occurrence is the span, span event or log record at hand.
const (
	OfOccurrence Owner = iota
	OfSpan
	OfScope
	OfResource
)

// Place is where a value is read from: a field, an attribute, or a part of an attribute.
type Place struct {
	Owner Owner
	// name is as in OTTL, without the owner. That of a part starts with that of the whole.
	name string
	// keys lead from the attributes to the value. A field has none.
	keys []string
}

const (
	nameField    = "name"
	messageField = "status.message"
	bodyField    = "body"
)

// Attribute returns the place of an attribute, or with more keys of a part of it.
func Attribute(owner Owner, keys ...string) Place {
	place := Place{Owner: owner, name: "attributes", keys: keys}
	for _, key := range keys {
		place.name += subscript(key)
	}
	return place
}

func subscript(key string) string {
	if _, err := strconv.Atoi(key); err == nil {
		return "[" + key + "]"
	}
	return "[" + strconv.Quote(key) + "]"
}

// Parameter returns the places of an event's parameter, counted from 1.
func Parameter(number int) []Place {
	index := strconv.Itoa(number - 1)
	return []Place{Attribute(OfOccurrence, attrs.Params, index), Attribute(OfOccurrence, attrs.LeaveParams, index)}
}

const (
	stringSyntax = `"(?:\\.|[^\\"])*"`
	keySyntax    = `\s*\[\s*(` + stringSyntax + `|\d+)\s*\]`
)

var (
	// Strings are matched too, so that nothing inside one is taken for a path.
	pathPattern = regexp.MustCompile(stringSyntax + `|\b([a-z_]+)((?:\s*\.\s*[a-z_]+)+)((?:` + keySyntax + `)*)`)
	keyPattern  = regexp.MustCompile(keySyntax)

	owners = map[string]Owner{
		"spanevent": OfOccurrence, "span": OfSpan, "scope": OfScope, "instrumentation_scope": OfScope, "resource": OfResource,
	}
)

// PlacesIn returns the places that an OTTL expression reads, since OTTL does not tell.
// Ids, times and the like are no places: they must stay as they are.
func PlacesIn(expression string) ([]Place, error) {
	var places []Place
	for _, match := range pathPattern.FindAllStringSubmatch(expression, -1) {
		owner, known := owners[match[1]]
		if !known {
			continue
		}
		field := strings.Join(strings.Fields(match[2]), "")[1:]
		keys := keysIn(match[3])
		switch {
		case field == "attributes" && len(keys) > 0:
			places = append(places, Attribute(owner, keys...))
		case field == nameField && owner != OfScope, field == messageField:
			places = append(places, Place{Owner: owner, name: field})
		case strings.HasSuffix(field, ".attributes"), field == "attributes", field == "events", field == "links", field == "status":
			return nil, fmt.Errorf(`an anonymized column cannot read all of %s.%s; name one attribute, as in span.attributes["user.id"]`, match[1], field)
		}
	}
	return places, nil
}

func keysIn(subscripts string) []string {
	var keys []string
	for _, match := range keyPattern.FindAllStringSubmatch(subscripts, -1) {
		key, err := strconv.Unquote(match[1])
		if err != nil {
			key = match[1] // an index
		}
		keys = append(keys, key)
	}
	return keys
}

// IsShared reports whether the place belongs to more than one span.
func (p Place) IsShared() bool { return p.Owner >= OfScope }

func (p Place) valueIn(attributes pcommon.Map) (pcommon.Value, bool) {
	value, found := attributes.Get(p.keys[0])
	for _, key := range p.keys[1:] {
		switch {
		case !found:
			return value, false
		case value.Type() == pcommon.ValueTypeMap:
			value, found = value.Map().Get(key)
		case value.Type() == pcommon.ValueTypeSlice:
			index, err := strconv.Atoi(key)
			if found = err == nil && index >= 0 && index < value.Slice().Len(); found {
				value = value.Slice().At(index)
			}
		default:
			found = false
		}
	}
	return value, found
}
