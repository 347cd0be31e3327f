package apptelemetry

import (
	"encoding/json"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// fullLines have every field of the schema.
var fullLines = []string{
	`{"application":{"name":"a","id":"1","tier_name":"t","tier_id":"2","hostname":"h","properties":{"guid":"g"},"values":{"v":"1"},"filter_values":["f"]}}`,
	moduleText,
	contextOf(`"parent_id":"c","filter":"f","sessions":["s"],"dropped":1,"failed":true,"attributes":{"a":1},` +
		`"events":[<1,"at":1,"level":0,"flags":1,"params":[1],"block":1,"in":0},<1,"at":2,"flags":2}]`),
	contextOf(`"calls":[{"id":"c","at":1,"duration":1,"in":1,"name":"n","failed":true,"attributes":{},"sync":{"at":1,"remote_start":1,"remote_end":1}}]`),
	`{"log":{"module":"M","id":-1,"time":1,"params":["p"],"trace_id":"a","context_id":"b"}}`,
	`{"counter":{"name":"n","type":"gauge","value":1,"unit":"s","time":1}}`,
}

var oddValues = append(strings.Fields(`null true "" "x" "counter" [] [null] [[]] [{}] {} {"a":1} 0 -0 -1 2.0 1e2 0.5 1e999 2147483648
	7000000000000000 7000000000000001 1000000000000000001 9223372036854775807 9223372036854775808 -9223372036854775809`),
	`"`+strings.Repeat("é", 1024)+`"`, `"`+strings.Repeat("é", 1025)+`"`, `"`+strings.Repeat("x", 4097)+`"`,
	`[0`+strings.Repeat(",0", 256)+`]`, `[0`+strings.Repeat(",0", 1024)+`]`)

// mutate shuffles keys, and now and then drops a member or replaces a value.
func mutate(random *rand.Rand, value json.RawMessage) string {
	var (
		object map[string]json.RawMessage
		array  []json.RawMessage
		parts  []string
	)
	switch {
	case random.IntN(14) == 0:
		return oddValues[random.IntN(len(oddValues))]
	case json.Unmarshal(value, &object) == nil:
		for _, key := range slices.Sorted(maps.Keys(object)) {
			if random.IntN(40) > 0 {
				parts = append(parts, `"`+key+`":`+mutate(random, object[key]))
			}
		}
		random.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		return "{" + strings.Join(parts, ",") + "}"
	case json.Unmarshal(value, &array) == nil:
		for _, item := range array {
			parts = append(parts, mutate(random, item))
		}
		return "[" + strings.Join(parts, ",") + "]"
	}
	return string(value)
}

func TestDecoderGivesTheSchemasVerdict(t *testing.T) {
	const rounds = 8000
	random, accepted := rand.New(rand.NewPCG(1, 2)), 0
	for i := range rounds {
		line := []byte(mutate(random, []byte(fullLines[i%len(fullLines)])))
		d := NewDecoder(Options{})
		require.NoError(t, d.Metadata([]byte(appLine)))
		got, want := d.Event(line), Validate(line)
		require.Equal(t, want == nil, got == nil, "decoder: %v\nschema: %v\n%.600s", got, want, line)
		if got == nil {
			accepted++
		}
	}
	require.InDelta(t, rounds/2, accepted, rounds*0.3, "both verdicts must be common")
}
