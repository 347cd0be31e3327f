package fold

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// shapes makes up plain conditions and values for a span or an event.
type shapes struct {
	*rand.Rand
	own string
}

func (s shapes) attribute(of string) string {
	return fmt.Sprintf("%s.attributes[%q]", of, pick(s.Rand, "a", "b", "c d", "é"))
}

func (s shapes) constant() string {
	return pick(s.Rand, "nil", "nil", `"x"`, `"y"`, `""`, `"1"`, "0", "1", "true", "false")
}

func (s shapes) condition(depth int) string {
	is := pick(s.Rand, " == ", "==", " != ")
	switch shape := s.IntN(7 + 4*depth); {
	case shape < 3:
		return s.attribute(s.own) + is + s.constant()
	case shape == 3:
		return s.attribute("resource") + is + s.constant()
	case shape == 4:
		return s.own + ".name" + is + pick(s.Rand, `"x"`, `"y"`, `""`)
	case shape == 5:
		return pick(s.Rand, "span.kind"+is+pick(s.Rand, kindNames...), "span.status.code"+is+pick(s.Rand, statusNames...))
	case shape == 6:
		return pick(s.Rand, "true", "false", "not "+s.attribute(s.own)+is+"nil")
	case shape < 9:
		return pick(s.Rand, "(", "not (") + s.condition(depth-1) + ")"
	}
	return s.condition(depth-1) + pick(s.Rand, " and ", " or ") + s.condition(depth-1)
}

func (s shapes) value() string {
	first, second := s.attribute(s.own), s.attribute(s.own)
	return pick(s.Rand, first, "7", `"x"`, "Coalesce(["+first+", "+second+"])", "Coalesce(["+first+", "+s.constant()+"])")
}

func randomAttributes(random *rand.Rand) attributes {
	made := attributes{}
	for range random.IntN(5) {
		made[pick(random, "a", "b", "c d", "é", "")] = pick[any](random,
			nil, "x", "y", "", "1", 0, 1, 0.0, 1.0, 1.5, math.NaN(), true, false, []byte{}, []byte("x"), []any{}, []any{"x"}, attributes{"a": 1})
	}
	return made
}

// leaveToOTTL takes away the plain forms and the triggers.
func leaveToOTTL(t *testing.T, f *Folder) {
	for _, c := range f.conditions {
		require.NotNil(t, c.plain)
		c.plain = nil
	}
	for _, x := range []*probeIndex{f.ofRoots, f.ofEvents} {
		for _, p := range x.probes {
			if p.value != nil && p.value.variable == nil {
				require.NotNil(t, p.value.plain, p.column.Value.Text)
				p.value.plain = nil
			}
		}
	}
	f.ofRoots, f.ofSpans = f.newProbeIndex(f.ofRoots.probes, false), f.newProbeIndex(f.ofSpans.probes, false)
	f.ofEvents = f.newProbeIndex(f.ofEvents.probes, true)
}

func TestPlainShapesAgreeWithOTTL(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	lines := []string{"columns:"}
	for i := range 200 {
		from, s := pick(random, "spans", "root"), shapes{random, "span"}
		if i%3 == 0 {
			from, s.own = "events", "spanevent"
		}
		when := fmt.Sprintf("when: '%s'", s.condition(random.IntN(3)))
		value := fmt.Sprintf("value: '%s', %s", s.value(), pick(random, "type: string", "type: integer", "take: count"))
		lines = append(lines, fmt.Sprintf("- {name: c%d, from: %s, %s}", i, from, pick(random, when+", take: count", value, when+", "+value)))
	}
	quick, general := newFolder(t, strings.Join(lines, "\n")), newFolder(t, strings.Join(lines, "\n"))
	leaveToOTTL(t, general)
	require.NotEmpty(t, quick.ofEvents.byName)
	require.Empty(t, general.ofRoots.byKey)

	for range 1000 {
		span := testSpan{
			id: 2, parent: random.Uint64N(2), name: pick(random, "x", "y", ""), kind: ptrace.SpanKind(random.IntN(6)), failed: random.IntN(2) == 0,
			attrs: randomAttributes(random), resource: randomAttributes(random),
			events: []testEvent{{name: pick(random, "x", "y", ""), attrs: randomAttributes(random)}, {attrs: randomAttributes(random)}},
		}
		require.Equal(t, span.facts(t, general), span.facts(t, quick), "%+v", span)
	}
}

func TestOtherShapesAreLeftToOTTL(t *testing.T) {
	for _, text := range []string{
		`span.attributes["a"] > 1`, `span.attributes["a"]["b"] == 1`, `span.attributes["a"] == 1 + 1`, `span.attributes["a"] == 1.5`,
		`span.attributes["a"] == -1`, `span.attributes["a"] == 010`, `span.attributes["a"] == 0x10`, `span.attributes["a"] == "\n"`,
		`span.attributes[span.name] == nil`, `span.name == nil`, `span.name == span.name`, `span.kind == 2`, `span.kind.string == "Client"`,
		`true == span.attributes["a"]`, `IsMatch(span.name, "a") and true`, `spanevent.name == "a"`,
	} {
		assert.Nil(t, plainConditionOf(text, false), text)
	}
	for _, text := range []string{
		`span.name`, `span.attributes`, `span.attributes["a"][0]`, `span.attributes["a"] * 2`, `Coalesce([1, 2])`, `Coalesce([span.attributes["a"]])[0]`,
	} {
		assert.Nil(t, plainValueOf(text, false), text)
	}
	assert.Nil(t, plainValueOf(`span.attributes["a"]`, true))
}
