package elastic

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
)

// numberedMembers returns "k0":value,"k1":value,…
func numberedMembers(count int, value string) string {
	members := make([]string, count)
	for i := range members {
		members[i] = fmt.Sprintf(`"k%d":%s`, i, value)
	}
	return strings.Join(members, ",")
}

func TestManyKeysAreAllKeptOnce(t *testing.T) {
	members := numberedMembers(100_000, "1") + `,"k0":2`
	d := shopDecoder(t, true)
	require.NoError(t, d.Event([]byte(transactionWith(`"context":{"tags":{`+members+`},"custom":{`+members+`}}`))))
	batch := d.Take()
	got := flatten(batch)[0]
	got.assertHas(t, flat{"labels.k0": 2, "labels.k99999": 1})
	attributes := batch.Traces.ResourceSpans().At(0).ScopeSpans().At(0).Spans().At(0).Attributes()
	assert.Equal(t, len(attributes.AsRaw()), attributes.Len())
	custom, _ := attributes.Get("elastic.context.custom")
	assert.Equal(t, 100_000, custom.Map().Len())
}

// BenchmarkManyKeys shows that the time for a key does not grow with their number.
func BenchmarkManyKeys(b *testing.B) {
	for _, count := range []int{1000, 100_000} {
		members := numberedMembers(count, `"v"`)
		for name, context := range map[string]string{
			"labels": `"tags":{%s}`, "custom": `"custom":{%s}`, "headers": `"response":{"headers":{%s}}`, "unknown": `%s`,
		} {
			line := []byte(transactionWith(`"context":{` + fmt.Sprintf(context, members) + `}`))
			b.Run(fmt.Sprint(name, "/", count), func(b *testing.B) {
				d := shopDecoder(b, false)
				for b.Loop() {
					require.NoError(b, d.Event(line))
					d.Take()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*count), "ns/key")
			})
		}
	}
}

func TestUnknownFieldsAreLimited(t *testing.T) {
	flatEvent(t, spanWith(numberedMembers(field.MaxExtraFields+2, "1"))).assertHas(t, flat{
		"elastic.k127": 1, "elastic.k128": nil, "@dropped": 2, "elastic.repairs": []any{"span"},
	})
	flatEvent(t, spanWith(`"big":"`+strings.Repeat("a", field.MaxExtraBytes)+`","small":"b"`)).assertHas(t, flat{
		"elastic.big": nil, "elastic.small": "b", "@dropped": 1,
	})
	flatStream(t, `{"metadata":{"service":{},"user":{"role":"a","big":[`+strings.Repeat("0,", field.MaxExtraUserBytes)+`0]}}}`,
		spanWith(""))[0].assertHas(t, flat{"elastic.user.role": "a", "elastic.user.big": nil})
}

func TestNamedRepairsAreLimited(t *testing.T) {
	got := flatEvent(t, spanWith(`"context":{"tags":{`+numberedMembers(field.MaxRepairs+1, "[]")+`}}`))
	assert.Len(t, got["elastic.repairs"], field.MaxRepairs)
	got.assertHas(t, flat{"labels.k64": []any{}})
}

func TestDeepValuesEndAsJSONText(t *testing.T) {
	const depth = field.MaxValueDepth + 2
	v := flatEvent(t, spanWith(`"deep":`+strings.Repeat("[", depth)+strings.Repeat("]", depth)))["elastic.deep"]
	for range field.MaxValueDepth {
		v = v.([]any)[0]
	}
	assert.Equal(t, "[[]]", v)
}

func TestALineCannotMultiplyWithoutBound(t *testing.T) {
	metricset := func(tags int) []byte {
		return []byte(`{"metricset":{"tags":{` + numberedMembers(tags, "1") + `},"samples":{` + numberedMembers(1000, `{"value":1}`) + `}}}`)
	}
	d := shopDecoder(t, false)
	require.NoError(t, d.Event(metricset(20)))
	require.ErrorContains(t, d.Event(metricset(501)), "metricset.samples: too many")

	require.NoError(t, d.Metadata([]byte(`{"metadata":{"service":{},"labels":{`+numberedMembers(maxCopiedValues/5, "1")+`}}}`)))
	logOf := func(service int) []byte { return fmt.Appendf(nil, `{"log":{"service.name":"s%d"}}`, service) }
	for service := range 4 {
		require.NoError(t, d.Event(logOf(service)))
	}
	require.ErrorContains(t, d.Event(logOf(4)), "too many different services")
	d.Take()
	require.NoError(t, d.Event(logOf(4)))
}

func TestResultsOutliveTheLines(t *testing.T) {
	for name, lines := range recordedStreams(t, recordedAgents) {
		untouched := decoderAtArrival(false)
		decodeStream(t, untouched, lines)
		want := fmt.Sprint(flatten(untouched.Take()))

		d := decoderAtArrival(false)
		decode := d.Metadata
		for _, line := range lines {
			require.NoError(t, decode(line))
			clear(line)
			decode = d.Event
			flatEvent(t, spanWith(`"name":"`+strings.Repeat(`\n`, 500)+`"`)) // overwrites the pooled buffers
		}
		assert.Equal(t, want, fmt.Sprint(flatten(d.Take())), name)
	}
}

func TestCopiesOfAMetricsetsTagsAreReported(t *testing.T) {
	d := shopDecoder(t, false)
	tag := strings.Repeat("x", 1000)
	require.NoError(t, d.Event([]byte(`{"metricset":{"tags":{"a":"`+tag+`"},"samples":{"a":{"value":1},"b":{"value":2},"c":{"value":3}}}}`)))
	assert.InDelta(t, 3*len(tag), d.Copied(), 300)

	require.NoError(t, d.Event([]byte(`{"log":{"message":"`+tag+`"}}`)))
	assert.Zero(t, d.Copied())
}
