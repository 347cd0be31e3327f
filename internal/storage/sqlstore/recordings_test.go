package sqlstore_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/retention"
	"github.com/spanfold/spanfold/internal/storage/sqlstore/sqltest"
	st "github.com/spanfold/spanfold/internal/storage/storagetest"
)

var annsRecording = storage.RecordingTarget{Application: "Library", Tier: "Web", Filter: "ann", Level: 70}

func TestRecordedRequestsAreNotedOnceAndGoWithTheirData(t *testing.T) {
	sqltest.Each(t, func(t *testing.T, d *sqltest.Database) {
		s, c := d.Open(""), openClient(d)
		short, err := c.StartRecording(t.Context(), annsRecording, time.Minute)
		require.NoError(t, err)
		long, err := c.StartRecording(t.Context(), storage.RecordingTarget{Application: "Library", Filter: "bob"}, 5*time.Hour)
		require.NoError(t, err)

		traces := st.TracesOf(st.Cart, st.FirstQuery, st.Span{Trace: 2, ID: 1})
		require.NoError(t, st.FirstSpan(traces).Attributes().PutEmptySlice(attrs.Sessions).FromRaw([]any{short.ID, "configured", 7, short.ID}))
		for range 2 {
			require.NoError(t, s.WriteTraces(t.Context(), traces))
		}
		assert.Equal(t, short.ID+"|"+st.TraceID(1).String()+"|1",
			d.Row("SELECT recording, trace_id, span_id FROM spanfold_recorded JOIN spanfold_traces t ON t.id = trace"))

		limits := retention.Limits{Age: 2 * time.Hour}
		d.Maintain(limits, time.Hour)
		assert.Equal(t, "2|1", d.Counts("spanfold_recordings", "spanfold_recorded"))
		d.Maintain(limits, 3*time.Hour)
		assert.Equal(t, "0", d.Counts("spanfold_recorded"))
		assert.Equal(t, long.ID, d.Row("SELECT id FROM spanfold_recordings"))
	})
}

func TestRecordingsChangeWhileTheWriterIsBusy(t *testing.T) {
	d := sqltest.SQLite(t)
	s, c := d.Open(""), openClient(d)
	done := make(chan error)
	go func() {
		started, err := c.StartRecording(t.Context(), annsRecording, time.Hour)
		if err == nil {
			_, err = c.StopRecording(t.Context(), started.ID)
		}
		done <- err
	}()
	for round := 0; ; round++ {
		select {
		case err := <-done:
			require.NoError(t, err)
			assert.Equal(t, "1", d.Row("SELECT stopped FROM spanfold_recordings"))
			return
		default:
			writeRound(t, s, round, 100)
		}
	}
}

func openClient(d *sqltest.Database) storage.Client {
	client, err := backend.OpenClient(d.Location)
	require.NoError(d.TB, err)
	d.TB.Cleanup(func() { require.NoError(d.TB, client.Close()) })
	return client
}
