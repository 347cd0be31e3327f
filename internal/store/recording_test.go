package store

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
)

var annsRecording = storage.RecordingTarget{Application: "Library", Tier: "Web", Filter: "ann", Level: 70}

func (d *testDatabase) recorder() Recorder {
	reader, err := OpenReader(d.location)
	require.NoError(d.tb, err)
	d.tb.Cleanup(func() { require.NoError(d.tb, reader.Close()) })
	return NewRecorder(reader, d.location)
}

func TestRecordedRequestsAreNotedOnceAndGoWithTheirData(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s, c := d.open(""), d.recorder()
		short, err := c.Start(t.Context(), annsRecording, time.Minute)
		require.NoError(t, err)
		long, err := c.Start(t.Context(), storage.RecordingTarget{Application: "Library", Filter: "bob"}, 5*time.Hour)
		require.NoError(t, err)

		traces := tracesOf(cart, firstQuery, testSpan{trace: 2, id: 1})
		require.NoError(t, firstSpan(traces).Attributes().PutEmptySlice(attrs.Sessions).FromRaw([]any{short.ID, "configured", 7, short.ID}))
		for range 2 {
			require.NoError(t, s.WriteTraces(t.Context(), traces))
		}
		assert.Equal(t, short.ID+"|"+traceText(traceID(1))+"|1",
			d.row("SELECT recording, trace_id, span_id FROM spanfold_recorded JOIN spanfold_traces t ON t.id = trace"))

		limits := retention{age: 2 * time.Hour}
		keepUp(t, s, limits, time.Hour)
		assert.Equal(t, "2|1", d.counts("spanfold_recordings", "spanfold_recorded"))
		keepUp(t, s, limits, 3*time.Hour)
		assert.Equal(t, "0", d.counts("spanfold_recorded"))
		assert.Equal(t, long.ID, d.row("SELECT id FROM spanfold_recordings"))
	})
}

func TestRecordingsChangeWhileTheWriterIsBusy(t *testing.T) {
	d := newDatabase(t)
	s, c := d.open(""), d.recorder()
	done := make(chan error)
	go func() {
		started, err := c.Start(t.Context(), annsRecording, time.Hour)
		if err == nil {
			err = c.Stop(t.Context(), started.ID, time.Now())
		}
		done <- err
	}()
	for round := 0; ; round++ {
		select {
		case err := <-done:
			require.NoError(t, err)
			assert.Equal(t, "1", d.row("SELECT stopped FROM spanfold_recordings"))
			return
		default:
			writeRound(t, s, round, 100)
		}
	}
}
