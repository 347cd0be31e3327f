package explain

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyANearMissGetsASuggestion(t *testing.T) {
	keys := []string{"database", "max_age", "max_size", "tls"}
	for word, want := range map[string]string{"dtaabase": "database", "Max-Size": "max_size", "url": "", "colour": "", "tls": ""} {
		assert.Equal(t, want, Closest(word, keys), word)
	}
}
