package elastic_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// parentIndex shows only as another span's id: see TestNestedSpanFindsItsParent.
const parentIndex = "x/y/[]/pi"

// tracer is a value to send, and the text that shows it in OTLP JSON.
type tracer struct {
	field *schemaField
	send  jsonValue
	find  string
}

// tracerSource gives out values that occur nowhere else.
type tracerSource struct{ count int }

func (s *tracerSource) next(f *schemaField, typeName string) tracer {
	s.count++
	digits := "73" + strconv.Itoa(100+s.count) + "9"
	word := "c0ffee" + digits + "beef" // hex, so that an id keeps it
	translated := func(send jsonLiteral, find string) tracer { return tracer{f, send, find} }

	switch {
	case f.name() == "sample_rate" || f.name() == "sr":
		return translated(jsonLiteral("0."+digits), "0."+digits)
	case f.name() == "span_kind":
		return translated(`"PRODUCER"`, `"kind":4`)
	case f.String() == "metricset/samples/free_key/type":
		return translated(`"counter"`, `"isMonotonic":true`)
	case f.name() == "duration" || f.name() == "d": // shows in the last digits of the start or end time
		return translated("0.0005", `500"`)
	case f.name() == "@timestamp" && typeName == "string":
		return translated(`"2001-09-09T03:46:40.25+02:00"`, `"1000000000250000000"`)
	case f.name() == "port" && typeName == "string":
		return translated(jsonString(digits), digits)
	case f.Enum != nil:
		return translated(`"failure"`, "failure")
	}
	switch typeName {
	case "string":
		return tracer{f, jsonString(word), word}
	case "object":
		return tracer{f, jsonMembers{"inner": jsonString(word)}, word}
	case "array":
		return tracer{f, jsonElements{jsonString(word)}, word}
	}
	return tracer{f, jsonLiteral(digits), digits}
}

// holdsValues reports whether f, given this type, has no fields below it.
func (f *schemaField) holdsValues(typeName string) bool {
	return len(f.children()) == 0 || (typeName != "object" && typeName != "array")
}

// decodeValid fails unless the line is taken as it is. A value that was set
// aside is in the output too, but has not reached a destination.
func decodeValid(t *testing.T, line string) string {
	t.Helper()
	require.NoError(t, validate(line), line)
	otlp, err := decodeToOTLP(t, line, true)
	require.NoError(t, err, line)
	require.NotContains(t, otlp, "elastic.repairs", line)
	return otlp
}

func TestEverySchemaFieldHasADestination(t *testing.T) {
	for _, f := range schemaFields(t) {
		for _, typeName := range f.valueTypes() {
			if !f.holdsValues(typeName) || f.String() == parentIndex {
				continue
			}
			t.Run(f.String()+" as "+typeName, func(t *testing.T) {
				if typeName == "boolean" {
					yes, no := f.lineWith(jsonLiteral("true")), f.lineWith(jsonLiteral("false"))
					assert.NotEqual(t, decodeValid(t, yes), decodeValid(t, no), yes)
					return
				}
				sent := new(tracerSource).next(f, typeName)
				line := f.lineWith(sent.send)
				assert.Contains(t, decodeValid(t, line), sent.find, line)
				assert.NotContains(t, decodeValid(t, f.parent.lineWith(f.parent.plain())), sent.find, "found without being sent")
			})
		}
	}
}

// filled returns a value of f with a tracer in every field that keep allows.
func (s *tracerSource) filled(f *schemaField, keep func(*schemaField) bool) (jsonValue, []tracer) {
	typeName := f.valueTypes()[0]
	switch {
	case typeName == "boolean":
		return f.plain(), nil
	case f.holdsValues(typeName):
		sent := s.next(f, typeName)
		return sent.send, []tracer{sent}
	case typeName == "array":
		element, tracers := s.filled(f.child(elementStep), keep)
		return jsonElements{element}, tracers
	}
	members := jsonMembers{}
	var tracers []tracer
	for _, step := range f.steps() {
		if child := f.child(step); keep(child) {
			var more []tracer
			members[step], more = s.filled(child, keep)
			tracers = append(tracers, more...)
		}
	}
	return members, tracers
}

func TestNoSchemaFieldDisplacesAnother(t *testing.T) {
	// Left out are second spellings of one field, and a sample's second shape.
	keep := func(f *schemaField) bool {
		flatKey := strings.Contains(f.name(), ".")
		histogram := slices.Contains([]string{"values", "counts"}, f.name())
		return !flatKey && !histogram && f.String() != parentIndex
	}
	for _, kind := range schemaFields(t) {
		if len(kind.path) > 1 {
			continue
		}
		t.Run(kind.name(), func(t *testing.T) {
			event, tracers := new(tracerSource).filled(kind, keep)
			otlp := decodeValid(t, kind.lineWith(event))
			require.NotEmpty(t, tracers)
			for _, sent := range tracers {
				assert.True(t, strings.Contains(otlp, sent.find), "%s is lost when all fields are sent", sent.field)
			}
		})
	}
}
