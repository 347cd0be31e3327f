package history

import (
	"bytes"
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func transactionsUntil(t *testing.T, traffic *Traffic, until time.Time) (all []transaction) {
	t.Helper()
	streams, err := traffic.Streams(until)
	require.NoError(t, err)
	for line := range bytes.Lines(bytes.Join(streams, nil)) {
		var e event
		require.NoError(t, json.Unmarshal(line, &e))
		if e.Transaction != nil {
			all = append(all, *e.Transaction)
		}
	}
	return all
}

func TestTrafficGoesOnWithoutRepeatsAndNeverLiesAhead(t *testing.T) {
	traffic, seen := New(noon), map[string]bool{}
	for _, until := range []time.Time{noon, noon.Add(time.Minute), noon.Add(30 * 24 * time.Hour)} {
		transactions := transactionsUntil(t, traffic, until)
		require.NotEmpty(t, transactions)
		for _, tx := range transactions {
			require.False(t, seen[tx.ID])
			seen[tx.ID] = true
			require.WithinRange(t, time.UnixMicro(tx.Timestamp+int64(tx.DurationMS*1000)), until.Add(-Length), until)
		}
	}
}

func TestOnlyTheTimesDifferBetweenRuns(t *testing.T) {
	later := noon.Add(1234567 * time.Second)
	first, second := transactionsUntil(t, New(noon), noon), transactionsUntil(t, New(later), later)
	require.Len(t, second, len(first))
	for i := range second {
		second[i].Timestamp -= later.Sub(noon).Microseconds()
	}
	assert.True(t, assert.ObjectsAreEqual(first, second))
}
