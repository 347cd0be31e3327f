package params

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTimesAndLengthsAsPeopleTypeThem(t *testing.T) {
	for _, text := range []string{
		"2026-03-01 12:00:00 UTC", "2026-03-01t12:00z", "2026-03-01 13:00:00 +0100", "2026-03-01 07:00:00-05", "2026-03-01T13:00:00 01:00", "2026-03-01 14:00",
	} {
		parsed, err := Time(text, time.FixedZone("", 2*60*60))
		require.NoError(t, err)
		assert.Equal(t, time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC), parsed, text)
	}
	for text, want := range map[string]time.Duration{" 15m ": 15 * time.Minute, "2 days": 2 * day, "1w": 7 * day, "1d12h": 36 * time.Hour} {
		length, err := parseLength(text)
		require.NoError(t, err)
		assert.Equal(t, want, length, text)
	}
}
