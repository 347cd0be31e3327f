//go:build unix

package logdefinitionprocessor

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/processor/processortest"

	"github.com/spanfold/spanfold/internal/ingest/elastic"
	"github.com/spanfold/spanfold/internal/ingest/replay"
	"github.com/spanfold/spanfold/internal/testutil/cputime"
	"github.com/spanfold/spanfold/processor/logdefinitionprocessor/internal/metadata"
)

// recordedSpans has the backend agents' spans in the batches that they came in.
func recordedSpans(b *testing.B) (all []ptrace.Traces) {
	recordings, err := replay.Read(replay.Folder("../../testdata/agents"), replay.Backend)
	require.NoError(b, err)
	for _, recording := range recordings {
		lines, decoder := recording.Lines(), elastic.NewDecoder(elastic.Options{})
		require.NoError(b, decoder.Metadata(lines[0]))
		for _, line := range lines[1:] {
			require.NoError(b, decoder.Event(line))
		}
		if batch := decoder.Take(); batch.TraceEvents > 0 {
			all = append(all, batch.Traces)
		}
	}
	return all
}

func withNewTraceIDs(recorded ptrace.Traces, pass uint64) ptrace.Traces {
	traces := ptrace.NewTraces()
	recorded.CopyTo(traces)
	for _, resource := range traces.ResourceSpans().All() {
		for _, scope := range resource.ScopeSpans().All() {
			for _, span := range scope.Spans().All() {
				id := span.TraceID()
				binary.BigEndian.PutUint64(id[:], binary.BigEndian.Uint64(id[:])^pass)
				span.SetTraceID(id)
			}
		}
	}
	return traces
}

// BenchmarkProcessor measures all that the processor does for recorded spans, the rows' attributes included.
// Each pass is run once without it too, which takes out the cost of copying the spans.
func BenchmarkProcessor(b *testing.B) {
	b.Run("built-in", func(b *testing.B) { benchmarkProcessor(b) })
	b.Run("100-counts", func(b *testing.B) { // a count is never NULL, so each is an attribute
		text, path := "when: 'true'\ncolumns:\n", filepath.Join(b.TempDir(), "counts.yaml")
		for i := range 100 {
			text += fmt.Sprintf("- {name: c%d, when: 'span.name == \"step %d\"', take: count}\n", i, i)
		}
		require.NoError(b, os.WriteFile(path, []byte(text), 0o600))
		benchmarkProcessor(b, path)
	})
}

func benchmarkProcessor(b *testing.B, definitions ...string) {
	config := createDefaultConfig().(*Config)
	config.Definitions = definitions
	p, err := newFoldingProcessor(processortest.NewNopSettings(metadata.Type), config)
	require.NoError(b, err)
	recorded := recordedSpans(b)
	var spent time.Duration
	var spans float64
	for pass := uint64(0); b.Loop(); pass++ {
		start := cputime.Used()
		for _, batch := range recorded {
			spans += float64(withNewTraceIDs(batch, pass).SpanCount())
		}
		copied := cputime.Used()
		for _, batch := range recorded {
			_, err := p.processTraces(b.Context(), withNewTraceIDs(batch, pass))
			require.NoError(b, err)
		}
		spent += cputime.Used() - copied - (copied - start)
	}
	_, state := p.state.trim(time.Now())
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(spent.Microseconds())/spans, "cpu-µs/span")
	b.ReportMetric(float64(state)/spans, "counted-B/span") // too low once max_bytes is reached
}
