package fold

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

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
		return pick(s.Rand, "span.kind"+is+"SPAN_KIND_"+pick(s.Rand, "UNSPECIFIED", "INTERNAL", "SERVER", "CLIENT", "PRODUCER", "CONSUMER"),
			"span.status.code"+is+"STATUS_CODE_"+pick(s.Rand, "UNSET", "OK", "ERROR"))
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

func TestPlainShapesAgreeWithOTTL(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var plain, wrapped strings.Builder
	for i := range 200 {
		from, s := pick(random, "spans", "root"), shapes{random, "span"}
		if i%3 == 0 {
			from, s.own = "events", "spanevent"
		}
		condition, value, kind := s.condition(random.IntN(3)), s.value(), pick(random, "type: string", "type: integer", "take: count")
		keys := pick(random, "when: '{when}', take: count", "value: '{value}', "+kind, "when: '{when}', value: '{value}', "+kind)
		line := fmt.Sprintf("- {name: c%d, from: %s, %s}\n", i, from, keys)
		plain.WriteString(strings.NewReplacer("{when}", condition, "{value}", value).Replace(line))
		// These mean the same, in shapes that only OTTL evaluates.
		wrapped.WriteString(strings.NewReplacer("{when}", "1 < 2 and ("+condition+")", "{value}", "Coalesce([Coalesce(["+value+"])])").Replace(line))
	}
	quick, general := newFolder(t, "columns:\n"+plain.String()), newFolder(t, "columns:\n"+wrapped.String())
	require.NotEmpty(t, quick.ofEvents.byName)
	require.Empty(t, general.ofEvents.byName)
	require.Empty(t, general.ofEvents.byKey)

	for range 1000 {
		span := testSpan{
			id: 2, parent: random.Uint64N(2), name: pick(random, "x", "y", ""), kind: ptrace.SpanKind(random.IntN(6)), failed: random.IntN(2) == 0,
			attrs: randomAttributes(random), resource: randomAttributes(random),
			events: []testEvent{{name: pick(random, "x", "y", ""), attrs: randomAttributes(random)}, {attrs: randomAttributes(random)}},
		}
		require.Equal(t, span.facts(t, general), span.facts(t, quick), "%+v", span)
	}
}
