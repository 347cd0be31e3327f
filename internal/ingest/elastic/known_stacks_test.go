package elastic

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestALineGivesTheSameWhateverCameBefore(t *testing.T) {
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
	random := rand.New(rand.NewPCG(1, 2))
	type outcome struct {
		err    error
		events []flat
	}
	decode := func(line string, strict bool) outcome {
		d := shopDecoder(t, strict)
		return outcome{err: d.Event([]byte(line)), events: flatten(d.Take())}
	}
	first := map[bool][]outcome{}
	for _, strict := range []bool{false, true} {
		for _, line := range lines {
			forgetStacks()
			first[strict] = append(first[strict], decode(line, strict))
		}
	}
	for range 4000 {
		i := random.IntN(1 + random.IntN(len(lines)))
		for _, strict := range []bool{false, true, false} {
			require.Equal(t, first[strict][i], decode(lines[i], strict), lines[i])
		}
	}
}

// forgetStacks takes events out of the pool until it hands out one that knows none.
func forgetStacks() {
	for len(eventPool.Get().(*event).known.list) > 0 {
		continue
	}
}

func TestKnownStacksAreFewAndSmall(t *testing.T) {
	var known knownStacks
	for i := range 3 * rememberedStacks {
		known.add(knownStack{rendered: strconv.Itoa(i)})
	}
	require.Len(t, known.list, rememberedStacks)
	require.Equal(t, strconv.Itoa(2*rememberedStacks), known.list[0].rendered)

	for range 5 {
		known.add(knownStack{rendered: strings.Repeat("x", rememberedStackBytes/3)})
	}
	require.Len(t, known.list, 3)
}

func TestAKnownStackIsStillResolvedBySourceMaps(t *testing.T) {
	line := []byte(spanWith(`"stacktrace":[{"filename":"app.js","abs_path":"https://shop.example/app.js","lineno":1,"colno":7}]`))
	plain, mapped := shopDecoder(t, false), shopDecoder(t, false)
	mapped.options.Browser = true
	mapped.options.SourceMaps = knownPositions{"shop 1 https://shop.example/app.js:1:7": {File: "cart.ts", Line: 3, Column: 2}}
	for range 10 {
		require.NoError(t, plain.Event(line))
		require.NoError(t, mapped.Event(line))
		require.Contains(t, flatten(mapped.Take())[0]["code.stacktrace"], "cart.ts")
	}
}
