package stream

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestCutEndsBetweenCharacters(t *testing.T) {
	for limit, want := range map[int]string{4: "abc…", 6: "abc…", 7: "abc😀…", 8: "abc😀d"} {
		assert.Equal(t, want, cut([]byte("abc😀d"), limit), "limit %d", limit)
	}
}
