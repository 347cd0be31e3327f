package jsonscan

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func remember(text string) (Known, bool) {
	var s Scanner
	s.Reset([]byte(text), standardDepth)
	mark := s.Mark()
	s.Skip()
	return s.Remember(mark)
}

func TestOnlyRegularContainersAreRemembered(t *testing.T) {
	for _, text := range []string{``, `12`, `"a"`, `[1`, `[NaN]`, `["\ud800"]`, "[\"\xff\"]"} {
		_, ok := remember(text)
		require.False(t, ok, text)
	}
}

func TestAKnownValueIsSkippedAtItsDepth(t *testing.T) {
	known, ok := remember(` [{"a":1}] `)
	require.True(t, ok)
	var s Scanner
	for text, want := range map[string]bool{`[{"a":1}]`: true, "\t" + `[{"a":1}]`: true, `[{"a":1},2]`: false, `[{"a":1}`: false} {
		s.Reset([]byte(text), standardDepth)
		require.False(t, s.SkipKnown(Known{}))
		require.Equal(t, want, s.SkipKnown(known), text)
		require.Equal(t, want, len(s.Rest()) == 0, text)
	}
	s.Reset([]byte(`[[{"a":1}]]`), standardDepth)
	s.EnterArray()
	require.True(t, s.NextElement())
	require.False(t, s.SkipKnown(known))
}
