package apptelemetry

import (
	"bytes"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/testutil/linetest"
)

// FuzzDecoder holds that a line gets the verdict of encoding/json and the schema, that a refused
// one leaves nothing, and that a context is a tree of distinct spans, whatever line came before it.
func FuzzDecoder(f *testing.F) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, line := range slices.Concat(fullLines, libraryLines(f)) {
		f.Add([]byte(line))
		for range 8 {
			f.Add([]byte(mutate(random, []byte(line))))
		}
	}
	f.Add([]byte(contextOf(`"attributes":{"a":NaN,"a":[-Infinity]}`)))
	f.Add([]byte(contextOf(`"dropped":1.0000000000000000000000000000000000000000000001`)))
	nonFinite := regexp.MustCompile(`NaN|Infinity`)
	f.Fuzz(func(t *testing.T, line []byte) {
		d := NewDecoder(Options{})
		require.NoError(t, d.Metadata([]byte(appLine)))
		require.NoError(t, d.Event([]byte(moduleText)))
		buffer := slices.Clone(line)
		refusal := d.Event(buffer)
		copy(buffer, bytes.Repeat([]byte{0xff}, len(buffer))) // what still points into it is now invalid UTF-8
		// The protocol takes these words, which JSON lacks.
		if refusal == nil {
			line = nonFinite.ReplaceAll(line, []byte("0.5"))
		}
		linetest.RequireVerdict(t, line, refusal, Validate)
		if refusal != nil {
			require.Zero(t, d.Take())
			return
		}
		batch := d.Take()
		if batch.TraceEvents+batch.LogEvents+batch.MetricEvents == 0 { // a registration shows in the next context
			require.NoError(t, d.Event([]byte(fullLines[2])))
			batch = d.Take()
		}
		linetest.OTLP(t, batch)
		if batch.TraceEvents == 0 {
			return
		}
		spans, parents := spansIn(batch), map[pcommon.SpanID]pcommon.SpanID{}
		for _, span := range spans {
			parents[span.SpanID()] = span.ParentSpanID()
		}
		require.Len(t, parents, len(spans))
		for id := range parents {
			for steps := 0; id != spans[0].SpanID(); steps++ {
				require.Less(t, steps, len(spans), "a span is not below its context")
				id = parents[id]
			}
		}
	})
}
