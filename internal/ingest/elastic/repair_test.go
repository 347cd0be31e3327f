package elastic

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

// checkedFields lists f and what is under it, as far as the schemas have rules.
func checkedFields(f *field.Field) []*field.Field {
	if f == nil || f.Unchecked {
		return nil
	}
	all := append([]*field.Field{f}, checkedFields(f.Each)...)
	for _, member := range f.Members {
		all = append(all, checkedFields(member)...)
	}
	return all
}

// filledIn writes every field under f with a valid value, but target as given.
func filledIn(f, target *field.Field, written string) string {
	switch {
	case f == target:
		return written
	case f.Members != nil:
		var members []string
		for _, member := range f.Members {
			if !member.Unchecked {
				members = append(members, strconv.Quote(member.Name)+":"+filledIn(member, target, written))
			}
		}
		return "{" + strings.Join(members, ",") + "}"
	case f.Each != nil && f.Kinds&jsonscan.Array != 0:
		return "[" + filledIn(f.Each, target, written) + "]"
	case f.Each != nil:
		return `{"k":` + filledIn(f.Each, target, written) + "}"
	case f.OneOf != nil:
		return strconv.Quote(f.OneOf[0])
	case f.Kinds&jsonscan.Number != 0:
		return strconv.Itoa(max(int(f.Minimum), 1))
	case f.Kinds&jsonscan.String != 0:
		return `"a"`
	case f.Kinds == jsonscan.Bool:
		return "true"
	}
	return "{}"
}

// decodeFilledIn returns the first item that the line gives, or else its error.
func decodeFilledIn(t *testing.T, strict bool, kind *lineKind, target *field.Field, written string) (flat, error) {
	line := []byte(`{"` + kind.fields.Name + `":` + filledIn(kind.fields, target, written) + "}")
	d := shopDecoder(t, strict)
	switch kind {
	case metadataKind:
		if err := d.Metadata(line); err != nil {
			return nil, err
		}
		line = []byte(`{"log":{}}`)
	case metricsetKind:
		line = []byte(strings.Replace(string(line), `"samples":{`, `"samples":{"first":{"value":1},`, 1))
	}
	if err := d.Event(line); err != nil {
		return nil, err
	}
	all := flatten(d.Take())
	if len(all) == 0 {
		return nil, nil
	}
	got := all[0]
	for name, v := range got {
		if name, ok := strings.CutPrefix(name, "exemplar "); ok {
			got[name] = v
		}
		if name, ok := strings.CutPrefix(name, "resource "); ok && got[name] == nil {
			got[name] = v
		}
	}
	return got, nil
}

func TestEachFaultIsMendedInEveryField(t *testing.T) {
	numeric := func(f *field.Field) bool { return f.Kinds == jsonscan.Number }
	whole := func(f *field.Field) bool { return numeric(f) && f.Whole }
	for _, fault := range []struct {
		name, written string
		occursIn      func(*field.Field) bool
		// reason is why strict mode refuses; empty if the schemas allow the value.
		reason string
		want   any
	}{
		{"number as a string", `"404"`, whole, linerule.WrongType, 404},
		{"fraction as a string", `"0.5"`, func(f *field.Field) bool { return numeric(f) && !f.Whole }, linerule.WrongType, 0.5},
		{"fraction", `250.75`, func(f *field.Field) bool { return whole(f) && !f.Tolerant }, linerule.Fraction, 251},
		{"fractional size", `250.75`, func(f *field.Field) bool { return f.Tolerant }, "", 251},
		{"near 2^64", `18446744073709552000`, whole, "", nil},
		{"beyond float64", `1e999`, numeric, "", nil},
		{"bare NaN", `NaN`, numeric, linerule.NotFinite, nil},
		{"bare Infinity", `-Infinity`, numeric, linerule.NotFinite, nil},
		{"NaN as a string", `"NaN"`, numeric, linerule.NotFinite, nil},
		{"negative count", `-3`, func(f *field.Field) bool { return whole(f) && f.Bounded && f.Minimum == 0 }, linerule.OutOfRange, 0},
		{"negative time", `-3.5`, func(f *field.Field) bool { return f.Bounded && !f.Whole }, linerule.OutOfRange, 0.0},
		{"too few", `0`, func(f *field.Field) bool { return f.Minimum > 0 }, linerule.OutOfRange, nil},
		{"number for text", `1.50`, func(f *field.Field) bool { return f.Kinds == jsonscan.String && !f.IsID && f.OneOf == nil }, linerule.WrongType, "1.50"},
		{"NaN for text", `NaN`, func(f *field.Field) bool { return f.Kinds == jsonscan.String && !f.IsID && f.OneOf == nil }, linerule.WrongType, "NaN"},
		{"boolean as a string", `"false"`, func(f *field.Field) bool { return f.Kinds == jsonscan.Bool }, linerule.WrongType, false},
		{"boolean as a number", `1`, func(f *field.Field) bool { return f.Kinds == jsonscan.Bool }, linerule.WrongType, true},
		{"word in capitals", `"FAILURE"`, func(f *field.Field) bool { return f.OneOf != nil }, linerule.InvalidValue, "failure"},
		{"unknown word", `"fine"`, func(f *field.Field) bool { return f.OneOf != nil }, linerule.InvalidValue, nil},
		{
			"too long", `"` + strings.Repeat("é", 1025) + `"`, func(f *field.Field) bool { return f.MaxLength > 0 && !f.IsID },
			linerule.TooLong, strings.Repeat("é", 1024),
		},
		{
			"list for something else", `[1]`, func(f *field.Field) bool {
				return f.Kinds&jsonscan.Array == 0 && !f.IsID && !f.KeepsAny && f.Need != field.Essential
			},
			linerule.WrongType, nil,
		},
		{"missing", `null`, func(f *field.Field) bool { return f.Need == field.Required && f.Name != "samples" }, linerule.Missing, nil},
	} {
		t.Run(fault.name, func(t *testing.T) {
			tried := 0
			for _, kind := range append(slices.Clone(version2.events), metadataKind) {
				for _, f := range checkedFields(kind.fields)[1:] {
					if !fault.occursIn(f) || f.Name == "samples" {
						continue
					}
					tried++
					path := strings.ReplaceAll(f.Path, "*", "k")
					place := kind.fields.Name + "." + path

					got, err := decodeFilledIn(t, false, kind, f, fault.written)
					require.NoError(t, err, place)
					assert.Contains(t, got["elastic.repairs"], path, place)
					// A span's other status code stands in for one that is set aside.
					if plain := f.Key.Name != "" && !f.Spread && f.Convert == nil; plain && (fault.want != nil || numeric(f)) && f.Path != "context.http.response.status_code" {
						got.assertHas(t, flat{f.Key.Name: fault.want})
					}

					_, err = decodeFilledIn(t, true, kind, f, fault.written)
					var refusal *Error
					if fault.reason == "" {
						assert.NoError(t, err, place)
					} else if assert.ErrorAs(t, err, &refusal, place) {
						assert.Equal(t, place+" "+fault.reason, refusal.Field+" "+refusal.Reason)
					}
				}
			}
			assert.NotZero(t, tried)
		})
	}
}

func TestLinesWithEveryFieldNeedNoRepair(t *testing.T) {
	for _, kind := range append(slices.Clone(version2.events), metadataKind) {
		got, err := decodeFilledIn(t, true, kind, nil, "")
		require.NoError(t, err)
		got.assertHas(t, flat{"elastic.repairs": nil})
	}
}

func TestMendedValues(t *testing.T) {
	for _, c := range []mappingCase{
		{"size near 2^64", spanWith(`"context":{"http":{"response":{"encoded_body_size":18446744073709552000,"status_code":200}}}`), flat{
			"http.response.status_code": 200, "http.response.body.size": nil,
			"elastic.invalid.context.http.response.encoded_body_size": "18446744073709552000",
		}},
		{"status as a string", transactionWith(`"context":{"response":{"status_code":"404"}}`), flat{
			"http.response.status_code": 404, "elastic.repairs": []any{"context.response.status_code"},
		}},
		{"odd headers", transactionWith(`"context":{"response":{"headers":{"a":null,"n":7,"l":["a",null,true],"o":{"path":"/"}}}}`), flat{
			"http.response.header.a": nil, "http.response.header.n": []any{"7"},
			"http.response.header.l": []any{"a", "true"}, "http.response.header.o": []any{`{"path":"/"}`},
		}},
		{"negative duration", spanWith(`"duration":-3.5`), flat{"@time": shopStart, "@duration": 0}},
		{"duration as a string", spanWith(`"duration":"2.5"`), flat{"@duration": 2_500_000}},
		{"duration past 2262", spanWith(`"duration":1e300`), flat{"@duration": 1<<63 - 1 - shopStart, "elastic.repairs": []any{"duration"}}},
		{"timestamp in words", spanWith(`"timestamp":"2026-09-21T14:13:21Z"`), flat{"@time": shopStart + 1e9}},
		{"composite of no spans", spanWith(`"composite":{"count":0,"sum":0.0}`), flat{"elastic.composite.count": nil, "elastic.composite.sum": nil}},
		{"labels of any type", spanWith(`"context":{"tags":{"l":["a","b"],"o":{"a":true},"x":NaN}}`), flat{
			"labels.l": []any{"a", "b"}, "labels.o": map[string]any{"a": true}, "labels.x": "NaN",
		}},
		{"NaN in variables", spanWith(`"stacktrace":[{"filename":"f","vars":{"x":NaN}}]`), flat{
			"elastic.stacktrace": `[{"filename":"f","vars":{"x":"NaN"}}]`,
		}},
		{"NaN beside a good sample", samplesLine(`"a":{"value":NaN},"b":{"value":1},"c":{"value":"NaN"}`), flat{"@name": "b", "@value": 1.0}},
		{"NaN in a histogram", samplesLine(`"a":{"values":[1,NaN,3],"counts":[4,5,6]}`), flat{"@bounds": []float64{1, 3}, "@counts": []uint64{4, 6, 0}}},
		{"dots in a service name", spanWith(`"context":{"service":{"name":"com.acme.Job"}}`), flat{"resource service.name": "com.acme.Job"}},
		{"error with no parent", `{"error":{"id":"e1","trace_id":"` + shopTrace + `","transaction_id":"` + shopRoot + `","log":{"message":"x"}}}`, flat{
			"@trace": shopTrace, "@id": shopRoot, "elastic.repairs": []any{"parent_id"},
		}},
		{"span with no parent", `{"span":{"id":"2","trace_id":"1","transaction_id":"` + shopRoot + `","duration":1}}`, flat{"@parent": shopRoot, "@name": "unnamed"}},
		{"bytes that are not UTF-8", spanWith("\"name\":\"a\xff\\ud800\""), flat{"@name": "a\ufffd\ufffd"}},
		{"stray mark after the event", spanWith("") + "`", flat{"elastic.repairs": []any{"span"}}},
	} {
		t.Run(c.name, func(t *testing.T) { flatEvent(t, c.line).assertHas(t, c.want) })
	}
}

func TestServiceWithoutAName(t *testing.T) {
	flatStream(t, `{"metadata":{"service":{"agent":{"name":"ruby","version":"4"}}}}`, spanWith(""))[0].assertHas(t, flat{
		"resource service.name": "unknown_service", "resource elastic.repairs": []any{"service.name"},
	})
}

func TestRepairsAreCountedOnlyForAcceptedLines(t *testing.T) {
	var reasons []string
	d := NewDecoder(Options{OnRepair: func(reason string) { reasons = append(reasons, reason) }})
	require.NoError(t, d.Metadata([]byte(shopMetadata)))
	require.NoError(t, d.Event([]byte(spanWith(`"duration":-1,"sync":"true"`))))
	require.Error(t, d.Event([]byte(spanWith(`"duration":-1,"id":7`))))
	assert.Equal(t, []string{linerule.OutOfRange, linerule.WrongType}, reasons)
}

func TestRefusedInBothModes(t *testing.T) {
	for line, want := range map[string]string{
		strings.Replace(transactionWith(""), `"id"`, `"x"`, 1): "transaction.id: is required",
		strings.Replace(spanWith(""), `"duration"`, `"x"`, 1):  "span.duration: is required",
		spanWith(`"id":12345`):                                 "span.id: must be of type string",
		spanWith(`"duration":"long"`):                          "span.duration: must be of type number",
		`{"error":{"log":{"message":"m"}}}`:                    "error.id: is required",
		`{"span":[]}`:                                          "span: must be of type object",
		`{"log":{},"span":{}}`:                                 "log: must be the line's only key",
		`{"court":{}}`:                                         "court: unknown kind of event: expected transaction, span, error, metricset or log",
		`{"span":{"id":"22{"span":{"id":"3"}}`:                 "invalid JSON: expected a comma or a closing bracket at byte 19",
		`{"log":{}}{"log":{}}`:                                 "invalid JSON: unexpected text after the value at byte 10",
		`{"log":{"a":` + strings.Repeat("[", 300):              "nested too deeply at byte 266: the limit is 256 levels",
	} {
		for _, strict := range []bool{false, true} {
			d := shopDecoder(t, strict)
			assert.EqualError(t, d.Event([]byte(line)), want)
			assert.Zero(t, d.Take(), line)
		}
	}
	for line, want := range map[string]string{
		`{"metadata":{}}`:            "metadata.service: is required",
		`{"metadata":{"service":1}}`: "metadata.service: must be of type object",
		spanWith(""):                 "metadata: must be the stream's first line",
	} {
		for _, strict := range []bool{false, true} {
			assert.EqualError(t, decoderAtArrival(strict).Metadata([]byte(line)), want)
		}
	}
}
