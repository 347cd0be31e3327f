package sqlstore_test

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
)

// storedPerSent replays recordings into a new SQLite file until at least that many bytes were
// sent, and returns the size of the whole file over theirs.
func storedPerSent(tb testing.TB, all []recording, atLeast int) float64 {
	stored, sent := storedAndSent(tb, all, atLeast)
	return stored / sent
}

func storedAndSent(tb testing.TB, all []recording, atLeast int) (stored, sentBytes float64) {
	var batches []ingest.Batch
	var sent int
	for pass := 0; sent < atLeast; pass++ {
		more, size := replay(tb, all, pass)
		batches, sent = append(batches, more...), sent+size
	}
	d := sqltest.SQLiteAt(tb, filepath.Join(tb.TempDir(), "spanfold.db"))
	s := d.Open("")
	for _, batch := range joined(batches, 512) {
		require.NoError(tb, writeBatch(tb.Context(), s, batch))
	}
	require.NoError(tb, s.Close())
	return float64(len(d.File(""))), float64(sent)
}

func TestFileIsSmallerThanWhatWasSent(t *testing.T) {
	// The Go recordings hold data points alone, which have little to share.
	// The pages of empty tables are left out, so that little needs to be sent.
	empty, _ := storedAndSent(t, nil, 0)
	for agent, limit := range map[string]float64{"node": 0.75, "python": 0.85, "go": 1, "rum": 0.9} {
		t.Run(agent, func(t *testing.T) {
			stored, sent := storedAndSent(t, recordings(t, testRecordings, "^"+agent), 2<<20)
			assert.Less(t, (stored-empty)/sent, limit)
		})
	}
}

func BenchmarkFileSize(b *testing.B) {
	measure := func(name, pattern string, atLeast int) {
		b.Run(name, func(b *testing.B) {
			all := recordings(b, benchRecordings(), pattern)
			for b.Loop() {
				b.ReportMetric(storedPerSent(b, all, atLeast), "stored/sent")
			}
			b.ReportMetric(0, "ns/op")
		})
	}
	measure("once", "", 1)
	for _, agent := range []string{"node", "python", "go", "rum", "rum.*v3"} {
		measure(agent, "^"+agent, 10<<20)
	}
}
