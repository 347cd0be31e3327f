package storagetest

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/model/attrs"
	"github.com/spanfold/spanfold/internal/storage"
)

var recordAnn = storage.RecordingTarget{Application: "Library", Tier: "Web", Filter: "ann", Level: 70}

func (suite) TestARecordingRunsUntilItEndsOrIsStopped(t *testing.T, d *Database) {
	ctx, client := t.Context(), d.Client()
	for range 2 { // the first attempt must not have made the database
		_, err := client.StartRecording(ctx, recordAnn, time.Hour)
		require.ErrorIs(t, err, storage.ErrEmpty)
	}
	d.Open("")
	expect := func(now time.Time, listed storage.Recording, isRunning bool) {
		t.Helper()
		list, err := client.ListRecordings(ctx, now, 10)
		require.NoError(t, err)
		assert.Equal(t, storage.RecordingList{Recordings: []storage.CountedRecording{{Recording: listed}}}, list)
		running, err := client.RunningRecordings(ctx, now)
		require.NoError(t, err)
		if isRunning {
			assert.Equal(t, []storage.Recording{listed}, running)
		} else {
			assert.Empty(t, running)
		}
	}
	started, err := client.StartRecording(ctx, recordAnn, time.Hour)
	require.NoError(t, err)
	assert.Equal(t, recordAnn, started.RecordingTarget)
	expect(time.Now(), started, true)
	expect(started.Until, started, false)

	_, err = client.StartRecording(ctx, recordAnn, time.Minute)
	require.ErrorIs(t, err, storage.ErrRecordingConflict)
	require.ErrorContains(t, err, started.ID)

	stopped, err := client.StopRecording(ctx, started.ID)
	require.NoError(t, err)
	assert.True(t, stopped.Stopped)
	again, err := client.StopRecording(ctx, started.ID)
	require.NoError(t, err)
	assert.Equal(t, stopped, again)
	expect(time.Now().Add(-time.Minute), stopped, false) // a collector whose clock is behind

	list, err := client.ListRecordings(ctx, time.Now(), 0)
	require.NoError(t, err)
	assert.Empty(t, list.Recordings)
	assert.True(t, list.Truncated)
	for _, id := range []string{"rec-000000000000", "\x00"} {
		_, err = client.StopRecording(ctx, id)
		require.ErrorIs(t, err, storage.ErrNoRecording)
	}
}

func (suite) TestRunningRecordingsAreLimited(t *testing.T, d *Database) {
	d.Open("")
	client := d.Client()
	for i := range storage.MaxRunningRecordings {
		_, err := client.StartRecording(t.Context(), storage.RecordingTarget{Application: "Library", Filter: strconv.Itoa(i)}, time.Hour)
		require.NoError(t, err)
	}
	_, err := client.StartRecording(t.Context(), recordAnn, time.Hour)
	require.ErrorIs(t, err, storage.ErrRecordingConflict)
	require.ErrorContains(t, err, "100 are running")
}

func (suite) TestRecordedRequestsArePagedAndCounted(t *testing.T, d *Database) {
	writer, client := d.Open(""), d.Client()
	started, err := client.StartRecording(t.Context(), recordAnn, time.Hour)
	require.NoError(t, err)
	requests := []request{{name: "not recorded"}}
	for i := range 7 {
		// Every three start together, so a page ends among equal times.
		start := time.Duration(i/3) * time.Second
		requests = append(requests, request{name: strconv.Itoa(i), start: start, attributes: map[string]any{attrs.Sessions: []any{started.ID}}})
	}
	writeRequests(t, writer, requests...)
	writeRequests(t, writer, requests...)
	d.AwaitSettled()

	var names []string
	var starts []time.Time
	query := storage.RecordingQuery{ID: started.ID, Limit: 2}
	for range 4 {
		page, err := client.Recording(t.Context(), query)
		require.NoError(t, err)
		assert.Equal(t, storage.CountedRecording{Recording: started, Recorded: 7}, page.CountedRecording)
		for _, recorded := range page.Requests {
			names = append(names, recorded.Name)
			starts = append(starts, recorded.Start)
		}
		query.Cursor = page.Next
	}
	assert.Empty(t, query.Cursor)
	assert.ElementsMatch(t, strings.Split("0123456", ""), names)
	assert.True(t, slices.IsSortedFunc(starts, func(a, b time.Time) int { return b.Compare(a) }))

	query.Cursor = "x"
	_, err = client.Recording(t.Context(), query)
	require.ErrorIs(t, err, storage.ErrRecordedCursor)
}
