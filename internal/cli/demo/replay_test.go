package demo

import (
	"bytes"
	"encoding/json"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Python's agent sends these bare.
var notJSON = regexp.MustCompile(`NaN|-?Infinity`)

type recordedEvent struct {
	ID        string `json:"id"`
	TraceID   string `json:"trace_id"`
	ParentID  string `json:"parent_id"`
	Timestamp int64  `json:"timestamp"`
}

// eventsOf leaves out the metadata.
func eventsOf(t *testing.T, stream []byte) (events []recordedEvent) {
	t.Helper()
	for line := range bytes.Lines(notJSON.ReplaceAll(stream, []byte("null"))) {
		var kinds map[string]recordedEvent
		require.NoError(t, json.Unmarshal(line, &kinds))
		for kind, event := range kinds {
			if kind != "metadata" {
				events = append(events, event)
			}
		}
	}
	return events
}

func TestRepeatMovesWholeTracesAndGivesThemNewIDs(t *testing.T) {
	recording, err := recordings.ReadFile("recordings/python-6.26.2-02.ndjson")
	require.NoError(t, err)
	traceOf := map[string]string{}
	for _, event := range eventsOf(t, recording) {
		traceOf[event.ID] = event.TraceID
	}
	first := time.Date(2031, 5, 1, 12, 0, 0, 0, time.UTC)
	moments := []time.Time{first, first.Add(time.Minute), first.Add(20 * time.Minute)}

	events := eventsOf(t, repeat(recording, moments))
	require.Greater(t, len(events), len(traceOf))
	for _, event := range events {
		assert.WithinRange(t, time.UnixMicro(event.Timestamp), first.Add(-time.Minute), moments[2])
		if event.ID != "" {
			assert.NotContains(t, traceOf, event.ID)
			traceOf[event.ID] = event.TraceID
		}
	}
	var children, orphans int
	for _, event := range events {
		if trace, found := traceOf[event.ParentID]; event.ParentID != "" && found {
			assert.Equal(t, event.TraceID, trace)
			children++
		} else if event.ParentID != "" {
			orphans++
		}
	}
	assert.Greater(t, children, 5*orphans, "only the few callers that were not recorded are missing")
}
