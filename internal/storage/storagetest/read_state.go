package storagetest

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
)

func (suite) TestState(t *testing.T, d *Database) {
	client, err := backend.OpenClient(d.Location)
	require.NoError(t, err)
	defer func() { require.NoError(t, client.Close()) }()
	_, err = storage.Inspect(t.Context(), client)
	require.ErrorIs(t, err, storage.ErrEmpty)

	w := d.Open("")
	empty, err := storage.Inspect(t.Context(), client)
	require.NoError(t, err)
	assert.Zero(t, empty.OldestArrival)
	assert.Zero(t, empty.NewestArrival)
	if _, inspects := client.(storage.Inspector); !inspects {
		return
	}

	before := time.Now().Add(-time.Second)
	Write(t, w, Cart, FirstQuery)
	d.Refuse(storage.Logs, "bad")
	require.NoError(t, w.WriteLogs(t.Context(), LogsOf("bad", "good")))
	filled, err := storage.Inspect(t.Context(), client)
	require.NoError(t, err)
	assert.Positive(t, filled.Size)
	assert.EqualValues(t, 1, filled.Rejected)
	assert.WithinRange(t, filled.OldestArrival, before, filled.NewestArrival)
	assert.WithinRange(t, filled.NewestArrival, before, time.Now())
	assert.Zero(t, filled.RetentionLag(time.Now(), time.Hour))
	assert.Equal(t, time.Minute, filled.RetentionLag(filled.OldestArrival.Add(filled.RetentionSlack+61*time.Minute), time.Hour))
}
