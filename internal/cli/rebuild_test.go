package cli

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/storage"
)

func TestSinceTakesDurationsAndTimes(t *testing.T) {
	now := time.Date(2026, 3, 10, 12, 0, 0, 0, time.UTC)
	for text, want := range map[string]string{
		"90m":                         "2026-03-10T10:30:00Z",
		"7d":                          "2026-03-03T12:00:00Z",
		"1d12h":                       "2026-03-09T00:00:00Z",
		"2026-03-01":                  "2026-03-01T00:00:00Z",
		"2026-03-01 08:15":            "2026-03-01T08:15:00Z",
		"2026-03-01T12:00:00+01:00":   "2026-03-01T11:00:00Z",
		"2026-03-01T12:00:00.001000Z": "2026-03-01T12:00:00.001Z",
		"1066-10-14":                  "0001-01-01T00:00:00Z",
	} {
		since, err := parseSince(text, now)
		require.NoError(t, err, text)
		assert.Equal(t, want, since.UTC().Format(time.RFC3339Nano), text)
	}
	for text, want := range map[string]string{
		"": "such as", "7": "such as", "d": "such as", "yesterday": "such as", "999999d": "such as", "2026-13-01": "such as",
		"-1h": "future", "2026-03-11": "future",
	} {
		_, err := parseSince(text, now)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestRebuildShowsProgressEveryFewSeconds(t *testing.T) {
	var out strings.Builder
	display := rebuildDisplay{out: &out, pools: []string{"requests", "shop"}, database: "shop.db"}
	start := time.Now()
	for second := range 4 {
		display.show(storage.RebuildProgress{Total: 100, Done: 10 * second}, start.Add(time.Duration(second)*time.Second))
	}
	display.show(storage.RebuildProgress{Total: 100, Done: 30, Waiting: true}, start.Add(9*time.Second))
	display.show(storage.RebuildProgress{Total: 100, Done: 100, Rows: 250}, start.Add(12*time.Second))
	display.finish(start.Add(12 * time.Second))
	assert.Equal(t, `Rebuilding requests, shop in shop.db: 100 traces
  20 of 100 traces (20%), about 8s left
  30 of 100 traces, waiting for the database
Rebuilt 100 traces into 250 rows in 12s.
`, out.String())
}
