package tuning

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyASmallHeapGetsMoreHeadroom(t *testing.T) {
	for liveMiB, want := range map[uint64]int{0: 1600, 8: 800, 32: 300, 64: 300, 96: 200, 192: 100, 4096: 100} {
		assert.Equal(t, want, gcPercent(liveMiB<<20), "%d MiB", liveMiB)
	}
}
