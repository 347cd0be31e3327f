package jsonscan

import "encoding/binary"

// keyBytes is the most that a [Key] has, with its quotes and colon.
const keyBytes = 24

// Key is a member's name as it is usually written, which a Scanner can pass by comparing three words.
type Key struct {
	words keyWords
	size  uint8
}

type keyWords [keyBytes / 8]uint64

// keyMasks keep the bytes of a Key of that size.
var keyMasks = func() (masks [32]keyWords) {
	for size := range keyBytes + 1 {
		for i := range size {
			masks[size][i/8] |= 0xff << (i % 8 * 8)
		}
	}
	return masks
}()

// NewKey takes a name that needs no escapes. The Key of a long name matches nothing.
func NewKey(name string) (k Key) {
	written := `"` + name + `":`
	if len(written) > keyBytes {
		return Key{words: keyWords{1}} // outside its mask
	}
	for i := range len(written) {
		k.words[i/8] |= uint64(written[i]) << (i % 8 * 8)
	}
	k.size = uint8(len(written))
	return k
}

// SkipKey does what NextKey would if k comes next. If it reports false it has read nothing,
// and k may still come: with other white space or escapes, or near the end of the text.
func (s *Scanner) SkipKey(k *Key) bool {
	rest, at := s.data[s.pos:], 0
	if len(rest) < len(", ")+keyBytes {
		return false
	}
	if !s.opened {
		if rest[0] != ',' {
			return false
		}
		if at++; rest[1] == ' ' {
			at++
		}
	}
	written, masks := rest[at:at+keyBytes], &keyMasks[k.size%32]
	if binary.LittleEndian.Uint64(written)&masks[0]^k.words[0]|
		(binary.LittleEndian.Uint64(written[8:])&masks[1]^k.words[1])|
		(binary.LittleEndian.Uint64(written[16:])&masks[2]^k.words[2]) != 0 {
		return false
	}
	s.pos, s.opened = s.pos+at+int(k.size), false
	return true
}
