package ids

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// Hashed ids are stored, so their values must never change. They are the first
// bytes of the text's SHA-256.
func TestSpan(t *testing.T) {
	for _, c := range []struct {
		text, want string
		exact      bool
	}{
		{"0123456789abcdef", "0123456789abcdef", true},
		{"0123456789ABCDEF", "0123456789abcdef", true},
		{"abc", "0000000000000abc", false},
		{"ffffffffffffffff", "ffffffffffffffff", true},
		{"", "e3b0c44298fc1c14", false},
		{"0", "5feceb66ffc86f38", false},
		{"hello", "2cf24dba5fb0a30e", false},
	} {
		id, exact := Span([]byte(c.text))
		assert.Equal(t, c.want, id.String(), c.text)
		assert.Equal(t, c.exact, exact, c.text)
	}
}

func TestTrace(t *testing.T) {
	for _, c := range []struct {
		text, want string
		exact      bool
	}{
		{"0123456789abcdef0123456789abcdef", "0123456789abcdef0123456789abcdef", true},
		{"0123456789abcdef", "00000000000000000123456789abcdef", false},
		{"hello", "2cf24dba5fb0a30e26e83b2ac5b9e29e", false},
	} {
		id, exact := Trace([]byte(c.text))
		assert.Equal(t, c.want, id.String(), c.text)
		assert.Equal(t, c.exact, exact, c.text)
	}
}

func TestUnusableTextsGetDistinctIDs(t *testing.T) {
	long := strings.Repeat("a", 32)
	seen := map[string]string{"": "the zero id"}
	for _, text := range []string{"0000000000000000", "00", long, long + "1", long + "2", "0123456789abcdeg", "é", "-1"} {
		id, exact := Span([]byte(text))
		assert.False(t, exact, text)
		assert.NotContains(t, seen, id.String(), text)
		seen[id.String()] = text
	}
}
