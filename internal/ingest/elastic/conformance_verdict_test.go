package elastic_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// verdictTally holds the decoder to the schema, and counts the schema's verdicts.
type verdictTally struct{ valid, invalid int }

// check wants the schema's verdict from strict mode, and from repair mode the
// same output wherever strict mode has one.
func (v *verdictTally) check(t *testing.T, line string) {
	t.Helper()
	fault := validate(line)
	strict, refusal := decodeToOTLP(t, line, true)
	repaired, beyondRepair := decodeToOTLP(t, line, false)
	if fault == nil {
		v.valid++
	} else {
		v.invalid++
	}
	switch {
	case (fault == nil) != (refusal == nil):
		t.Errorf("the schema says %v, strict mode %v: %s", fault, refusal, line)
	case refusal == nil && assert.NoError(t, beyondRepair, line):
		assert.Equal(t, strict, repaired, line)
	}
}

// requireBoth guards against lines that are all valid, or all invalid.
func (v *verdictTally) requireBoth(t *testing.T) {
	t.Helper()
	t.Logf("%d valid and %d invalid lines", v.valid, v.invalid)
	require.Greater(t, min(v.valid, v.invalid), (v.valid+v.invalid)/10)
}

// mutations returns values for f's place, on both sides of each of its rules.
// The nil among them leaves the field out.
func (f *schemaField) mutations() []jsonValue {
	values := []jsonValue{nil}
	add := func(literals ...jsonLiteral) {
		for _, literal := range literals {
			values = append(values, literal)
		}
	}
	add("null", "true", `""`, `"7"`, `"true"`, "7", "7.5", "NaN", "{}", `{"a":1}`, "[]", "[null]", `["a"]`, "[7]")
	for _, typeName := range f.valueTypes() {
		values = append(values, f.least(typeName))
		switch typeName {
		case "integer", "number":
			add("0", "-0", "-0.0", "-1", "7.0", "7e2", "75e-1", "9223372036854775808", "1e400", "-1e400", "-Infinity")
		case "string":
			// Without a limit, a string must be taken beyond the usual one.
			limit := f.MaxLength
			if limit == 0 {
				limit = 1024
			}
			for _, last := range []string{"a", "é", `\ud83d\ude00`} {
				add(jsonString(strings.Repeat("a", limit-1)+last), jsonString(strings.Repeat("a", limit)+last))
			}
		}
	}
	if f.Minimum != nil {
		for _, offset := range []float64{-1, -0.001, 0, 1} {
			add(jsonLiteral(strconv.FormatFloat(*f.Minimum+offset, 'f', -1, 64)))
		}
	}
	for _, word := range f.Enum {
		add(jsonString(word), jsonString(strings.ToUpper(word)), jsonString(word+" "))
	}
	if f.Pattern != "" || f.name() == "name" || f.name() == "n" {
		add(`"Az 09_-"`, `"\u0041"`, `"a.b"`, `"a/b"`, `"a@"`, `"a["`, `"a\n"`, `"2024-05-06"`, `"2024-05-06T07:08:09Z"`)
	}
	return values
}

func TestStrictVerdictOnMutationsOfEveryField(t *testing.T) {
	var tally verdictTally
	for _, f := range schemaFields(t) {
		t.Run(f.String(), func(t *testing.T) {
			for _, v := range f.mutations() {
				tally.check(t, f.lineWith(v))
			}
		})
	}
	tally.requireBoth(t)
}

func TestStrictVerdictOnConditionalRequirements(t *testing.T) {
	var tally verdictTally
	for _, f := range schemaFields(t) {
		members := f.membersAround("")
		var combine func(names []string)
		combine = func(names []string) {
			if len(names) == 0 {
				tally.check(t, f.lineWith(members))
				return
			}
			member := f.child(names[0])
			empty := map[string]jsonLiteral{"string": `""`, "array": "[]", "object": "{}", "integer": "0", "number": "0"}
			for _, v := range []jsonValue{member.plain(), empty[member.valueTypes()[0]], jsonLiteral("null")} {
				members[member.name()] = v
				combine(names[1:])
			}
			delete(members, member.name())
			combine(names[1:])
		}
		if names := slices.Concat(f.alternatives(), f.linked()); len(names) > 0 {
			slices.Sort(names)
			combine(slices.Compact(names))
		}
	}
	tally.requireBoth(t)
}

func TestStrictVerdictOnUnknownAndFreeKeys(t *testing.T) {
	var tally verdictTally
	for _, f := range schemaFields(t) {
		if !slices.Contains(f.Types, "object") {
			continue
		}
		values := []jsonValue{jsonLiteral("null"), jsonLiteral(`[{"a":1}]`), jsonLiteral("NaN")}
		if f.FreeKeys != nil {
			values = append(values, f.child(freeKeyStep).plain())
		}
		for _, key := range []string{"", "ID", "a.b", "a*", `a\"`, `\u002a`, "é", strings.Repeat("k", 1025)} {
			for _, v := range values {
				members := f.membersAround("")
				members[key] = v
				tally.check(t, f.lineWith(members))
			}
		}
	}
	tally.requireBoth(t)
}

func TestStrictVerdictOnWholeLines(t *testing.T) {
	var tally verdictTally
	for _, line := range []string{
		`{"log":{}}`, " {\t\"log\" : { } }\r", `{"l\u006fg":{"m\u0065ssage":"a"}}`, `{"log":{"m\u0065ssage":1}}`,
		``, `null`, `[]`, `"log"`, `{}`, `{"Log":{}}`, `{"log":{},"other":1}`, `{"other":1,"log":{}}`,
		`{"log":{}`, `{"log":{}}}`, `{"log":{}};`, `{"log":{}}{"log":{}}`, `{"log":{"a":1,}}`,
		`{"log":{"a":01}}`, `{"log":{"a":1.}}`, `{"log":{"a":"\x"}}`, "{\"log\":{\"a\":\"\t\"}}",
		`{"log":{"message":"\ud800"}}`, "{\"log\":{\"message\":\"\xff\"}}",
	} {
		tally.check(t, line)
	}
	tally.requireBoth(t)
}

// lineGenerator makes lines with many fields, of which a few are mutated.
type lineGenerator struct {
	*rand.Rand
	mutationRate float64
}

func (g lineGenerator) value(f *schemaField) jsonValue {
	if g.Float64() < g.mutationRate {
		mutations := f.mutations()
		return mutations[g.IntN(len(mutations))]
	}
	types := f.valueTypes()
	typeName := types[g.IntN(len(types))]
	switch {
	case f.holdsValues(typeName):
		return f.least(typeName)
	case typeName == "array":
		elements := jsonElements{}
		for range g.IntN(4) {
			if element := g.value(f.child(elementStep)); element != nil {
				elements = append(elements, element)
			}
		}
		return elements
	}
	return g.members(f)
}

func (g lineGenerator) members(f *schemaField) jsonMembers {
	members := jsonMembers{}
	put := func(key, step string) {
		if v := g.value(f.child(step)); v != nil {
			members[key] = v
		}
	}
	if f.FreeKeys != nil {
		for i := range g.IntN(4) {
			put(fmt.Sprint("key", i), freeKeyStep)
		}
		return members
	}
	needed := f.membersAround("")
	if linked := f.linked(); linked != nil && g.IntN(2) == 0 {
		needed = f.membersAround(linked[0])
	}
	for _, step := range f.steps() {
		if needed[step] != nil || (g.IntN(2) == 0 && !slices.Contains(f.linked(), step)) {
			put(step, step)
		}
	}
	return members
}

func TestStrictVerdictOnRandomLines(t *testing.T) {
	const linesPerKind = 400
	random := rand.New(rand.NewPCG(1, 2))
	shuffle := func(keys []string) {
		random.Shuffle(len(keys), func(i, j int) { keys[i], keys[j] = keys[j], keys[i] })
	}
	for _, kind := range schemaFields(t) {
		if len(kind.path) > 1 {
			continue
		}
		t.Run(kind.name(), func(t *testing.T) {
			var tally verdictTally
			for i := range linesPerKind {
				generator := lineGenerator{random, []float64{0, 0.02, 0.1}[i%3]}
				tally.check(t, jsonMembers{kind.name(): generator.members(kind)}.text(shuffle))
			}
			tally.requireBoth(t)
		})
	}
}

func TestStrictVerdictOnRecordedAgents(t *testing.T) {
	files, err := filepath.Glob("../../../testdata/agents/*.ndjson")
	require.NoError(t, err)
	browsers, err := filepath.Glob("../../../testdata/agents/rum/*.ndjson")
	require.NoError(t, err)
	var tally verdictTally
	for _, file := range slices.Concat(files, browsers) {
		stream, err := os.ReadFile(file)
		require.NoError(t, err)
		for line := range strings.Lines(string(stream)) {
			tally.check(t, line)
		}
	}
	require.Positive(t, tally.valid)
}
