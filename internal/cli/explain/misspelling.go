package explain

import (
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/otelcol"
)

// The Collector reports these faults only as text. What does not match is printed as it is.
var (
	inComponent = regexp.MustCompile(`'(\w+)' error reading configuration for "([^"]+)": `)
	invalidKeys = regexp.MustCompile(`^((?:'[^']*' )*)has invalid keys: (.+)$`)
	unknownType = regexp.MustCompile(`^'(\w+)' unknown type: "([^"]+)" for id: "[^"]+" \(valid values: \[(.*)\]\)$`)
	goTypeName  = regexp.MustCompile(`^\w+\.\w*[A-Z]\w*$`)
)

// explainKeys names a faulty key by its path, as --set takes it, and suggests what a misspelt one meant.
func explainKeys(message string, factories otelcol.Factories) string {
	var kind, id string // a component's further faults follow on lines of their own
	lines := strings.Split(message, "\n")
	for i, line := range lines {
		if match := unknownType.FindStringSubmatch(line); match != nil {
			types := slices.Sorted(strings.FieldsSeq(match[3]))
			lines[i] = match[1] + " has an unknown type: " + match[2] + DidYouMean(Closest(match[2], types)) +
				"\nBuilt in are: " + strings.Join(types, ", ")
			kind, id = "", ""
			continue
		}
		if match := inComponent.FindStringSubmatch(line); match != nil && strings.HasPrefix(line, match[0]) {
			kind, id, line = match[1], match[2], strings.TrimPrefix(line, match[0])
			lines[i] = kind + "." + id + ": " + strings.TrimPrefix(line, "'' ") // '' is the component's own level
		}
		if match := invalidKeys.FindStringSubmatch(line); match != nil {
			lines[i] = unknownKeys(configType(factories, kind, id), kind, id, match[1], strings.Split(match[2], ", "))
		}
	}
	return strings.Join(lines, "\n")
}

func unknownKeys(config reflect.Type, kind, id, quotedPath string, keys []string) string {
	steps := strings.Fields(kind + " " + id + " " + strings.ReplaceAll(quotedPath, "'", ""))
	place := strings.Join(slices.DeleteFunc(steps, goTypeName.MatchString), ".")
	if place == "" {
		place = "the configuration"
	}
	known := map[string]bool{}
	collectKeys(config, known, map[reflect.Type]bool{})
	for i, key := range keys {
		keys[i] += DidYouMean(Closest(key, slices.Sorted(maps.Keys(known))))
	}
	if len(keys) == 1 {
		return place + " has an unknown key: " + keys[0]
	}
	return place + " has unknown keys: " + strings.Join(keys, ", ")
}

// configType is that of a component's configuration, or else that of the whole file.
func configType(factories otelcol.Factories, kind, id string) reflect.Type {
	name, _, _ := strings.Cut(id, "/")
	componentType, _ := component.NewType(name) // no factory has an invalid one
	factory := map[string]component.Factory{
		"receivers":  factories.Receivers[componentType],
		"processors": factories.Processors[componentType],
		"exporters":  factories.Exporters[componentType],
		"connectors": factories.Connectors[componentType],
		"extensions": factories.Extensions[componentType],
	}[kind]
	if factory == nil {
		return reflect.TypeFor[otelcol.Config]()
	}
	return reflect.TypeOf(factory.CreateDefaultConfig())
}

// collectKeys adds the keys at every depth of a configuration's type.
func collectKeys(t reflect.Type, keys map[string]bool, seen map[reflect.Type]bool) {
	if seen[t] {
		return
	}
	seen[t] = true
	if kind := t.Kind(); kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Map {
		collectKeys(t.Elem(), keys, seen)
	} else if kind == reflect.Struct {
		for field := range t.Fields() {
			if key, _, _ := strings.Cut(field.Tag.Get("mapstructure"), ","); key != "" && key != "-" {
				keys[key] = true
			}
			collectKeys(field.Type, keys, seen)
		}
	}
}

// Closest gives the candidate that is within one or two typing mistakes of word, or "".
func Closest(word string, candidates []string) (best string) {
	const longestKey = 100
	if len(word) > longestKey || slices.Contains(candidates, word) { // spelt well, but in the wrong place
		return ""
	}
	limit := min(len(word)/3, 2)
	for _, candidate := range candidates {
		if distance := editDistance(strings.ToLower(word), candidate); distance <= limit {
			best, limit = candidate, distance-1
		}
	}
	return best
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// DidYouMean is a suggestion to append to a message, or "" if there is none.
func DidYouMean(meant string) string {
	if meant == "" {
		return ""
	}
	return " (did you mean " + meant + "?)"
}
