package elastic_test

import (
	"encoding/json"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/ingest/elastic"
	"github.com/spanfold/spanfold/internal/ingest/elastic/schema"
)

// The conformance tests know the fields from the schema alone, so a field
// added there is tested at once. This file walks the schema and builds lines.

// schemaRule is the part of a JSON Schema that the tests need.
type schemaRule struct {
	Ref        string                 `json:"$ref"`
	Types      schemaTypes            `json:"type"`
	Properties map[string]*schemaRule `json:"properties"`
	FreeKeys   *schemaRule            `json:"additionalProperties"`
	Items      *schemaRule            `json:"items"`
	Required   []string               `json:"required"`
	AnyOf      []*schemaRule          `json:"anyOf"`
	If         *schemaRule            `json:"if"`
	Else       *schemaRule            `json:"else"`
	Enum       []string               `json:"enum"`
	MaxLength  int                    `json:"maxLength"`
	Minimum    *float64               `json:"minimum"`
	Pattern    string                 `json:"pattern"`
}

type schemaTypes []string

func (s *schemaTypes) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		data = slices.Concat([]byte("["), data, []byte("]"))
	}
	return json.Unmarshal(data, (*[]string)(s))
}

// The steps of a path that are no property of the schema.
const (
	elementStep = "[]"
	freeKeyStep = "free_key"
)

// children returns the rules below r, by step.
func (r *schemaRule) children() map[string]*schemaRule {
	switch {
	case r.Items != nil:
		return map[string]*schemaRule{elementStep: r.Items}
	case r.FreeKeys != nil:
		return map[string]*schemaRule{freeKeyStep: r.FreeKeys}
	}
	return r.Properties
}

func (r *schemaRule) steps() []string { return slices.Sorted(maps.Keys(r.children())) }

// valueTypes returns the types that r allows besides null.
func (r *schemaRule) valueTypes() []string {
	if r.Types == nil {
		return []string{"string", "number", "boolean", "object", "array"}
	}
	return slices.DeleteFunc(slices.Clone(r.Types), func(name string) bool { return name == "null" })
}

// alternatives returns the members of which r wants at least one.
func (r *schemaRule) alternatives() []string {
	var names []string
	for _, branch := range r.AnyOf {
		names = append(names, branch.Required...)
	}
	return names
}

// linked returns the members whose presence makes others required.
func (r *schemaRule) linked() []string {
	if r.If == nil {
		return nil
	}
	return r.If.steps()
}

// schemaField is a place in a line; its path starts with the kind of line.
type schemaField struct {
	*schemaRule
	path   []string
	parent *schemaField
}

func (f *schemaField) String() string { return strings.Join(f.path, "/") }
func (f *schemaField) name() string   { return f.path[len(f.path)-1] }

func (f *schemaField) child(step string) *schemaField {
	return &schemaField{f.children()[step], append(slices.Clone(f.path), step), f}
}

// schemaFields returns every place that the schemas describe, parents first.
func schemaFields(t *testing.T) []*schemaField {
	t.Helper()
	return slices.Concat(fieldsOfSchema(t, "schema/v2.json", 500), fieldsOfSchema(t, "schema/v3.json", 250))
}

// isV3 tells the versions apart by the kind of line.
func isV3(line string) bool {
	return slices.ContainsFunc([]string{`{"m"`, `{"x"`, `{"e"`}, func(start string) bool { return strings.HasPrefix(line, start) })
}

func validate(line string) error {
	if isV3(line) {
		return schema.ValidateV3([]byte(line))
	}
	return schema.Validate([]byte(line))
}

func fieldsOfSchema(t testing.TB, path string, atLeast int) []*schemaField {
	t.Helper()
	source, err := os.ReadFile(path)
	require.NoError(t, err)
	var file struct {
		Properties map[string]*schemaRule `json:"properties"`
		Defs       map[string]*schemaRule `json:"$defs"`
	}
	require.NoError(t, json.Unmarshal(source, &file))

	var fields []*schemaField
	var walk func(*schemaField)
	walk = func(parent *schemaField) {
		for _, step := range parent.steps() {
			f := parent.child(step)
			if f.Ref != "" {
				*f.schemaRule = *file.Defs[strings.TrimPrefix(f.Ref, "#/$defs/")]
			}
			fields = append(fields, f)
			walk(f)
		}
	}
	walk(&schemaField{schemaRule: &schemaRule{Properties: file.Properties}})
	require.Greater(t, len(fields), atLeast, "the walk misses part of the schema")
	return fields
}

// A JSON value is a jsonMembers, a jsonElements or a jsonLiteral.
type (
	jsonValue    interface{ text(order keyOrder) string }
	jsonMembers  map[string]jsonValue
	jsonElements []jsonValue
	jsonLiteral  string

	// keyOrder rearranges an object's sorted keys; nil leaves them.
	keyOrder func([]string)
)

func (l jsonLiteral) text(keyOrder) string { return string(l) }

func (e jsonElements) text(order keyOrder) string {
	parts := make([]string, len(e))
	for i, element := range e {
		parts[i] = element.text(order)
	}
	return "[" + strings.Join(parts, ",") + "]"
}

func (m jsonMembers) text(order keyOrder) string {
	parts := slices.Sorted(maps.Keys(m))
	if order != nil {
		order(parts)
	}
	for i, key := range parts {
		parts[i] = `"` + key + `":` + m[key].text(order)
	}
	return "{" + strings.Join(parts, ",") + "}"
}

// jsonString takes text that is escaped already.
func jsonString(s string) jsonLiteral { return jsonLiteral(`"` + s + `"`) }

// least returns a small valid value of one of f's types.
func (f *schemaField) least(typeName string) jsonValue {
	switch {
	case typeName == "object":
		return f.membersAround("")
	case typeName == "array" && f.Items != nil:
		return jsonElements{f.child(elementStep).plain()}
	case typeName == "array":
		return jsonElements{}
	case typeName == "boolean":
		return jsonLiteral("true")
	case typeName != "string":
		return jsonLiteral("2")
	case f.Enum != nil:
		return jsonString(f.Enum[0])
	case f.name() == "@timestamp":
		return jsonString("2024-05-06T07:08:09.123+0200")
	}
	return jsonString("00000000000000ab")
}

func (f *schemaField) plain() jsonValue { return f.least(f.valueTypes()[0]) }

// membersAround returns the members that f needs in order to be valid with step.
func (f *schemaField) membersAround(step string) jsonMembers {
	names := slices.Clone(f.Required)
	if either := f.alternatives(); either != nil && !slices.Contains(either, step) {
		names = append(names, either[0])
	}
	if slices.Contains(f.linked(), step) {
		names = append(names, f.Else.Required...)
	}
	switch f.String() { // a metricset without a sample gives no data point
	case "metricset/samples":
		names = append(names, freeKeyStep)
	case "x/me/[]/sa":
		names = append(names, "ysc")
	}
	members := jsonMembers{}
	for _, name := range names {
		members[name] = f.child(name).plain()
	}
	return members
}

// lineWith returns a small line that has v, or nothing if v is nil, in f's
// place, and is valid otherwise.
func (f *schemaField) lineWith(v jsonValue) string {
	switch {
	case f.parent == nil:
		return v.text(nil)
	case f.name() == elementStep && v == nil:
		return f.parent.lineWith(jsonElements{})
	case f.name() == elementStep:
		return f.parent.lineWith(jsonElements{v})
	}
	members := f.parent.membersAround(f.name())
	if members[f.name()] = v; v == nil {
		delete(members, f.name())
	}
	return f.parent.lineWith(members)
}

// decodeToOTLP returns what the decoder makes of one line, as OTLP JSON.
// Metadata is followed by a transaction, which carries it.
func decodeToOTLP(t *testing.T, line string, strict bool) (string, error) {
	t.Helper()
	metadata, event := `{"metadata":{"service":{"name":"shop","agent":{"name":"go","version":"1"}}}}`, line
	if strings.HasPrefix(line, `{"metadata"`) {
		metadata, event = line, `{"transaction":{"id":"a","trace_id":"b","type":"t","duration":1,"span_count":{"started":0}}}`
	}
	if strings.HasPrefix(line, `{"m"`) {
		metadata, event = line, `{"x":{"id":"a","tid":"b","t":"t","d":1,"yc":{"sd":0}}}`
	} else if isV3(line) {
		metadata = `{"m":{"se":{"n":"shop","a":{"n":"rum-js","ve":"1"}}}}`
	}
	decoder := elastic.NewDecoder(elastic.Options{V3: isV3(line), Strict: strict, Now: func() time.Time { return time.Unix(1_700_000_000, 0) }})
	refusal := decoder.Metadata([]byte(metadata))
	if refusal == nil {
		refusal = decoder.Event([]byte(event))
	}

	var otlp []byte
	add := func(signal []byte, err error) {
		require.NoError(t, err)
		otlp = append(otlp, signal...)
	}
	batch := decoder.Take()
	if batch.TraceEvents > 0 {
		add(new(ptrace.JSONMarshaler).MarshalTraces(batch.Traces))
	}
	if batch.LogEvents > 0 {
		add(new(plog.JSONMarshaler).MarshalLogs(batch.Logs))
	}
	if batch.MetricEvents > 0 {
		add(new(pmetric.JSONMarshaler).MarshalMetrics(batch.Metrics))
	}
	require.Equal(t, refusal == nil, otlp != nil, "a line gives either an event or an error (%v): %s", refusal, line)
	return string(otlp), refusal
}
