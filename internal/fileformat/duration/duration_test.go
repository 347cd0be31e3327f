package duration

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestParse(t *testing.T) {
	for text, hours := range map[string]time.Duration{
		"0": 0, "36h": 36, "120m": 2, "30d": 720, " 30 days ": 720, "1 day": 24, "1.5d": 36, "1d12h": 36, "2w": 336, "1w1d": 192, "-1d": -24,
	} {
		got, err := Parse(text)
		require.NoError(t, err, text)
		assert.Equal(t, hours*time.Hour, got, text)
	}
	for _, text := range []string{"", "30", "d", "1y", "1mo", "1,5d", "1dd", "100001d", strings.Repeat("9", 400) + "d"} {
		_, err := Parse(text)
		assert.ErrorContains(t, err, "is not a duration", text)
	}
}
