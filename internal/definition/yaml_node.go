package definition

import (
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// node reads a YAML value as the kind that the caller expects, and notes a
// fault at its line if it is another. A missing value reads as the zero value.
type node struct {
	yaml *yaml.Node
	*reading
}

// reading is what the nodes of one file share.
type reading struct {
	file   string
	faults *Faults
	// items counts the entries read so far, those behind an alias each time.
	items int
}

func (n node) child(value *yaml.Node) node {
	if value.Kind == yaml.AliasNode {
		value = value.Alias
	}
	return node{yaml: value, reading: n.reading}
}

func (n node) isSet() bool { return n.yaml != nil && n.yaml.ShortTag() != "!!null" }

func (n node) isList() bool { return n.isSet() && n.yaml.Kind == yaml.SequenceNode }

func (n node) position() Position { return Position{File: n.file, Line: n.yaml.Line} }

func (n node) fault(format string, args ...any) { n.faults.Add(n.position(), format, args...) }

func (n node) hasKind(kind yaml.Kind, expected string) bool {
	if n.isSet() && n.yaml.Kind != kind {
		n.fault("expected %s", expected)
		return false
	}
	return n.isSet()
}

func (n node) text() string {
	if !n.hasKind(yaml.ScalarNode, "a single value (put it in quotes if it starts with [ or {)") {
		return ""
	}
	return n.yaml.Value
}

func (n node) expression() Expression {
	if !n.hasKind(yaml.ScalarNode, "an OTTL expression (put it in single quotes if it starts with [ or {)") {
		return Expression{}
	}
	return newExpression(n.yaml.Value, n.position())
}

func (n node) isBlank() bool {
	return !n.isSet() || n.yaml.Kind == yaml.ScalarNode && strings.TrimSpace(n.yaml.Value) == ""
}

func (n node) boolean() bool {
	switch text := n.text(); strings.ToLower(text) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off", "":
	default:
		n.fault("expected true or false, not %q", text)
	}
	return false
}

func (n node) integer() int64 {
	value, err := strconv.ParseInt(n.text(), 10, 64)
	if err != nil {
		n.fault("expected a whole number, not %q", n.text())
	}
	return value
}

func (n node) atLeast(lowest int) int {
	if !n.isSet() {
		return 0
	}
	value, err := strconv.Atoi(n.text())
	if err != nil || value < lowest {
		n.fault("expected a whole number from %d up, not %q", lowest, n.text())
	}
	return value
}

func (n node) number() float64 {
	value, err := strconv.ParseFloat(n.text(), 64)
	if err != nil || math.IsNaN(value) {
		n.fault("expected a number, not %q", n.text())
	}
	return value
}

func oneOf[T ~string](n node, missing T, allowed ...T) T {
	if !n.isSet() {
		return missing
	}
	word := T(strings.ToLower(n.text()))
	if !slices.Contains(allowed, word) {
		n.fault("%q is not one of %s", n.text(), joinWords(allowed))
		return missing
	}
	return word
}

// The limits on one list or mapping and on a file bound the work that aliases can cause.
const (
	maxItems     = 1000
	maxFileItems = 250_000
)

func (n node) isShort(items int) bool {
	if items > maxItems {
		n.fault("%d entries; the limit is %d", items, maxItems)
		return false
	}
	if n.items <= maxFileItems {
		if n.items += items; n.items > maxFileItems {
			n.faults.Add(Position{File: n.file}, "more entries than the limit of %d, with aliases written out", maxFileItems)
		}
	}
	return n.items <= maxFileItems
}

func (n node) list() []node {
	if !n.hasKind(yaml.SequenceNode, "a list: items that each start with a dash, or [a, b]") || !n.isShort(len(n.yaml.Content)) {
		return nil
	}
	items := make([]node, len(n.yaml.Content))
	for i, item := range n.yaml.Content {
		items[i] = n.child(item)
	}
	return items
}

// entries yields the keys and values of a mapping in the order of the file.
func (n node) entries() iter.Seq2[node, node] {
	return func(yield func(key, value node) bool) {
		if !n.hasKind(yaml.MappingNode, "keys and values, each as in key: value") || !n.isShort(len(n.yaml.Content)/2) {
			return
		}
		for pair := range slices.Chunk(n.yaml.Content, 2) {
			if !yield(n.child(pair[0]), n.child(pair[1])) {
				return
			}
		}
	}
}

// mapping is a YAML mapping with a fixed set of keys.
type mapping struct {
	node
	values map[string]node
}

var mayBeBlank = []string{"columns", "details", "format", "pattern"}

func (n node) mapping(known ...string) mapping {
	m := mapping{node: n, values: map[string]node{}}
	var merged []node
	for key, value := range n.entries() {
		name := key.text()
		_, repeated := m.values[name]
		switch {
		case name == "<<":
			merged = append(merged, value)
		case !slices.Contains(known, name):
			key.fault("unknown key %q; known here: %s", name, joinWords(known))
		case repeated:
			key.fault("the key %q is given twice", name)
		case value.isBlank() && !slices.Contains(mayBeBlank, name):
			key.fault("the key %q has no value", name)
		default:
			m.values[name] = value
		}
	}
	for _, source := range merged {
		m.inherit(source, known)
	}
	return m
}

// inherit follows a merge key one level, which is all that an anchor in a definition needs.
func (m mapping) inherit(source node, known []string) {
	for key, value := range source.entries() {
		if !slices.Contains(known, key.text()) {
			key.fault("the key %q cannot be merged here", key.text())
		} else if _, own := m.values[key.text()]; !own {
			m.values[key.text()] = value
		}
	}
}

func (m mapping) get(key string) node { return m.values[key] }

// refuse notes a fault at each of the keys that is there.
func (m mapping) refuse(cause string, keys []string) {
	for _, key := range keys {
		if value := m.get(key); value.isSet() {
			value.fault("%s %s", key, cause)
		}
	}
}

func joinWords[T ~string](words []T) string {
	texts := make([]string, len(words))
	for i, word := range words {
		texts[i] = string(word)
	}
	return strings.Join(texts, ", ")
}
