package elastic

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestALineGivesTheSameInAnyBatch(t *testing.T) {
	stacks := []string{
		`[]`, `[{"filename":"a.py","lineno":"7"}]`, `[{"lineno":7}]`, `[null]`, `[{"filename":"a.py"}`,
		`[{"filename":"a.py","vars":{"x":NaN}}]`, `[{"filename":"\ud800"}]`, "[{\"filename\":\"\xff\"}]",
		`[{"filename":"a.py"}]`, `[{"filename":"a.py"},{"filename":"zoë.py"}]`,
	}
	for i := range rememberedStacks {
		stacks = append(stacks, fmt.Sprintf(`[{"filename":"a.py","lineno":%d}]`, i))
	}
	var lines []string
	for _, stack := range stacks {
		member := `"stacktrace":` + stack
		lines = append(lines, spanWith(member), spanWith(`"name":7,`+member),
			`{"error":{"id":"a","log":{"message":"m",`+member+`}}}`,
			`{"error":{"id":"a","exception":{"type":"E",`+member+`,"cause":[{"type":"F",`+member+`}]}}}`)
	}
	for _, strict := range []bool{false, true} {
		random := rand.New(rand.NewPCG(1, 2))
		for range 200 {
			together, alone := shopDecoder(t, strict), shopDecoder(t, strict)
			var spans, records []flat
			for range 1 + random.IntN(20) {
				line := []byte(lines[random.IntN(1+random.IntN(len(lines)))])
				for range 2 {
					require.Equal(t, alone.Event(line), together.Event(line), "%s", line)
					if batch := alone.Take(); batch.TraceEvents > 0 {
						spans = append(spans, flatten(batch)...)
					} else {
						records = append(records, flatten(batch)...)
					}
				}
			}
			require.Equal(t, append(spans, records...), flatten(together.Take()))
		}
	}
}

func TestKnownStacksAreFewAndEndWithTheBatch(t *testing.T) {
	d := shopDecoder(t, false)
	add := func(line int) {
		require.NoError(t, d.Event([]byte(spanWith(fmt.Sprintf(`"stacktrace":[{"filename":"a.py","lineno":%d}]`, line+1)))))
	}
	add(0)
	add(0)
	require.Len(t, d.memory.stacks.list, 1)
	for i := range 3 * rememberedStacks {
		add(i / 2)
	}
	require.Len(t, d.memory.stacks.list, rememberedStacks)
	for i, span := range flatten(d.Take())[2:] {
		span.assertHas(t, flat{"code.stacktrace": fmt.Sprintf("\tat <anonymous> (a.py:%d)", i/2+1)})
	}
	require.Zero(t, d.memory)

	require.Error(t, d.Event([]byte(`{"span":{"stacktrace":[{"filename":"a.py"}]}}`)))
	require.Zero(t, d.memory, "a refused line starts no batch that would end")
}
