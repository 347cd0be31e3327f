package terms

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestATermIsNeverMissedAndSeldomImagined(t *testing.T) {
	const count = 50_000
	random, key := rand.New(rand.NewPCG(1, 2)), NewKey([]byte("order"))
	termOf := func(n int) Term { return key.With([]byte(strconv.Itoa(n))) }
	var b Builder
	want := make([]PartSet, count)
	for n := range want {
		for range 1 + n%3 {
			part := random.IntN(Parts)
			want[n] |= 1 << part
			b.Add(termOf(n), 1<<part)
		}
	}
	shards, imagined := b.Encode(), 0
	for n, parts := range want {
		require.Equal(t, parts, parts&termOf(n).Find(shards[termOf(n).Shard()]))
		if absent := termOf(count + n); absent.Find(shards[absent.Shard()]) != 0 {
			imagined++
		}
	}
	assert.Less(t, imagined, count/200)
}
