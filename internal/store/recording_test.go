package store

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/model/attrs"
)

var annsRecording = Recording{Application: "Library", Tier: "Web", Filter: "ann", Level: 70}

func (d *testDatabase) recorder() Recorder {
	reader, err := OpenReader(d.location)
	require.NoError(d.tb, err)
	d.tb.Cleanup(func() { require.NoError(d.tb, reader.Close()) })
	return NewRecorder(reader, d.location)
}

func listRecordings(t *testing.T, c Recorder, now time.Time) (running, ended []Recording) {
	require.NoError(t, c.reader.Read(t.Context(), func(tx *Tx) (err error) {
		if running, err = tx.RunningRecordings(t.Context(), now); err == nil {
			ended, err = tx.EndedRecordings(t.Context(), now, 10)
		}
		return err
	}))
	return running, ended
}

func TestARecordingRunsUntilItEndsOrIsStopped(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		c := d.recorder()
		_, err := c.Start(t.Context(), annsRecording, time.Hour)
		require.ErrorIs(t, err, ErrEmpty)
		if !d.isPostgres() {
			assert.NoFileExists(t, d.location)
		}

		d.open("")
		started, err := c.Start(t.Context(), annsRecording, time.Hour)
		require.NoError(t, err)
		running, ended := listRecordings(t, c, time.Now())
		assert.Equal(t, []Recording{started}, running)
		assert.Empty(t, ended)
		running, ended = listRecordings(t, c, started.Until)
		assert.Empty(t, running)
		assert.Equal(t, []Recording{started}, ended)

		_, err = c.Start(t.Context(), annsRecording, time.Minute)
		require.ErrorIs(t, err, ErrRecordingConflict)
		require.ErrorContains(t, err, started.ID)

		stopped, err := c.Stop(t.Context(), started.ID)
		require.NoError(t, err)
		assert.True(t, stopped.Stopped)
		again, err := c.Stop(t.Context(), started.ID)
		require.NoError(t, err)
		assert.Equal(t, stopped, again)
		running, ended = listRecordings(t, c, time.Now().Add(-time.Minute)) // a collector whose clock is behind
		assert.Empty(t, running)
		assert.Equal(t, []Recording{stopped}, ended)

		for _, id := range []string{"rec-000000000000", "\x00"} {
			_, err = c.Stop(t.Context(), id)
			require.ErrorIs(t, err, ErrNoRecording)
		}
		for i := 1; i < maxRunningRecordings; i++ {
			d.exec(fmt.Sprintf("INSERT INTO spanfold_recordings VALUES ('%d', 'Other', '', 'bob', 60, 0, %d, FALSE)", i, started.Until.Unix()))
		}
		_, err = c.Start(t.Context(), annsRecording, time.Hour)
		require.NoError(t, err)
		_, err = c.Start(t.Context(), Recording{Application: "Library", Filter: "eve"}, time.Hour)
		require.ErrorContains(t, err, "100 are running")
	})
}

func TestRecordedRequestsAreNotedOnceAndGoWithTheirData(t *testing.T) {
	eachDatabase(t, func(t *testing.T, d *testDatabase) {
		s, c := d.open(""), d.recorder()
		short, err := c.Start(t.Context(), annsRecording, time.Minute)
		require.NoError(t, err)
		long, err := c.Start(t.Context(), Recording{Application: "Library", Filter: "bob"}, 5*time.Hour)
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
			_, err = c.Stop(t.Context(), started.ID)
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
