package field

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestIndexTellsSimilarNamesApart(t *testing.T) {
	const long = "abcdefghijklmnopqrstuvwxyz"
	var members []*Field
	for n := range len(long) {
		members = append(members, &Field{Spelling: long[:n]})
	}
	index := newMemberIndex(members)
	for n, member := range members {
		require.Same(t, member, index.find([]byte(long)[:n]), "with text after it")
		require.Same(t, member, index.find([]byte(long)[:n:n]))
		require.Nil(t, index.find([]byte(long[:n]+"\x00")))
		for i := range n {
			other := []byte(long[:n])
			other[i] = '_'
			require.Nil(t, index.find(other))
		}
	}
}
