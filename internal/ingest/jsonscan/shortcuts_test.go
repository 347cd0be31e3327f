package jsonscan

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// padding keeps a value away from the end of the text, where the short cuts give up.
var padding = strings.Repeat(" ", 2*keyBytes)

func scannerOn(text string) *Scanner {
	s := new(Scanner)
	s.Reset([]byte(text), 8)
	return s
}

func TestSkipKeyPassesOnlyItsOwnKey(t *testing.T) {
	for length := range 2 * keyBytes {
		name := strings.Repeat("n", length)
		key, fits := NewKey(name), length+len(`"":`) <= keyBytes
		for text, want := range map[string]bool{
			`{"%s":1`: fits, `{"a":0,"%s":1`: fits, `{"a":0, "%s": 1`: fits,
			`{"%sn":1`: false, `{"x%s":1`: false, `{"%s" :1`: false, `{,"%s":1`: false, `{"a":0 "%s":1`: false, `{"a":0}"%s":1`: false,
		} {
			s := scannerOn(fmt.Sprintf(text, name) + "}" + padding)
			s.EnterObject()
			if strings.HasPrefix(text, `{"a"`) {
				s.NextKey()
				s.Skip()
			}
			before := *s
			require.Equal(t, want, s.SkipKey(&key), "%s with %q", text, name)
			if want {
				before.NextKey()
			}
			assert.Equal(t, before, *s, "%s with %q", text, name)
		}
	}
}

func TestReadPlainAgreesWithReadString(t *testing.T) {
	const length = 20
	for at := range length {
		for c := range 256 {
			content := []byte(strings.Repeat("a", length))
			content[at] = byte(c)
			s, to := scannerOn(` "`+string(content)+`"`+padding), make([]byte, 2*length)
			slow := *s
			n, ok := s.ReadPlain(to)
			require.Equal(t, c >= ' ' && c < 0x80 && c != '\\', ok, "byte %#x at %d", c, at)
			if ok {
				require.Equal(t, string(slow.ReadString()), string(to[:n]))
			}
			require.Equal(t, slow, *s)
		}
	}
}

func TestReadPlainLeavesWhatItCannotTake(t *testing.T) {
	for _, text := range []string{"", " ", `"`, `"short"`, "12" + padding, `"open` + padding, `"longer than the room"` + padding} {
		s := scannerOn(text)
		_, ok := s.ReadPlain(make([]byte, 16))
		assert.False(t, ok, text)
		assert.Equal(t, scannerOn(text), s)
	}
}

func TestNextKeyOfFindsKeysInAnyOrderAndSpelling(t *testing.T) {
	long := strings.Repeat("n", keyBytes)
	keys := NewKeys("a", "ab", long, "c")
	for _, end := range []string{"", padding} {
		s := scannerOn(`{"a":0,"c":0, "ab":0,"b":0,"` + long + `":0 ,"\u0063" :0}` + end)
		var found []int
		s.EnterObject()
		for key, ok := s.NextKeyOf(keys, 0); ok; key, ok = s.NextKeyOf(keys, key+1) {
			found = append(found, key)
			s.Skip()
		}
		require.Nil(t, s.Err())
		assert.Equal(t, []int{0, 3, 1, -1, 2, 3}, found)
	}
}
