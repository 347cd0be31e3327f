package elastic

import (
	"encoding/json"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest/replay"
)

const recordedAgents = "../../../testdata/agents"

// recordedStreams returns the lines of each backend agent's stream in a folder.
func recordedStreams(tb testing.TB, folder string) map[string][][]byte {
	tb.Helper()
	recordings, err := replay.Read(folder, replay.Backend)
	require.NoError(tb, err)
	streams := map[string][][]byte{}
	for _, recording := range recordings {
		streams[strings.TrimSuffix(recording.Name, ".ndjson")] = recording.Lines()
	}
	return streams
}

func decodeStream(tb testing.TB, d *Decoder, lines [][]byte) {
	if err := d.Metadata(lines[0]); err != nil {
		tb.Fatal(err)
	}
	for _, line := range lines[1:] {
		if err := d.Event(line); err != nil {
			tb.Fatal(err)
		}
	}
}

// BenchmarkDecoder alternates with json.Valid on the same lines, so that the
// ratio holds on a busy machine. SPANFOLD_BENCH_STREAMS may name another
// folder of .ndjson streams.
func BenchmarkDecoder(b *testing.B) {
	streams := recordedStreams(b, replay.Folder(recordedAgents))
	var decoding, validating time.Duration
	var events float64
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for b.Loop() {
		for _, lines := range streams {
			start := time.Now()
			d := NewDecoder(Options{})
			decodeStream(b, d, lines)
			d.Take()
			decoding += time.Since(start)

			start = time.Now()
			for _, line := range lines {
				json.Valid(line)
			}
			validating += time.Since(start)
			events += float64(len(lines) - 1)
		}
	}
	runtime.ReadMemStats(&after)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(decoding.Seconds()*1e6/events, "µs/event")
	b.ReportMetric(validating.Seconds()*1e6/events, "json.Valid-µs/event")
	b.ReportMetric(decoding.Seconds()/validating.Seconds(), "×json.Valid")
	b.ReportMetric(float64(after.Mallocs-before.Mallocs)/events, "allocs/event")
	b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/events, "B/event")
}
