package jsonscan

import (
	"encoding/binary"
	"slices"
)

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
	words, at, ok := s.nextKeyWords()
	if !ok || !k.begins(words) {
		return false
	}
	s.pos, s.opened = at+int(k.size), false
	return true
}

// Skipped returns the name that SkipKey has just passed.
func (s *Scanner) Skipped(k *Key) []byte { return s.data[s.pos-int(k.size)+len(`"`) : s.pos-len(`":`)] }

// nextKeyWords returns the bytes at which a tightly set key would begin, and their position.
func (s *Scanner) nextKeyWords() (_ *[keyBytes]byte, at int, ok bool) {
	at = s.pos
	if at+len(", ")+keyBytes > len(s.data) || !s.opened && s.data[at] != ',' {
		return nil, 0, false
	}
	if !s.opened {
		at++
		if s.data[at] == ' ' {
			at++
		}
	}
	return (*[keyBytes]byte)(s.data[at:]), at, true
}

func (k *Key) begins(text *[keyBytes]byte) bool {
	masks := &keyMasks[k.size%32]
	first, second, third := binary.LittleEndian.Uint64(text[:]), binary.LittleEndian.Uint64(text[8:]), binary.LittleEndian.Uint64(text[16:])
	return (first&masks[0]^k.words[0])|(second&masks[1]^k.words[1])|(third&masks[2]^k.words[2]) == 0
}

// Keys are the names that an object may have, in their usual order.
type Keys struct {
	names   []string
	written []Key
}

// NewKeys takes names that need no escapes.
func NewKeys(names ...string) *Keys {
	keys := &Keys{names: names}
	for _, name := range names {
		keys.written = append(keys.written, NewKey(name))
	}
	return keys
}

// NextKeyOf is NextKey, but returns the key's index among keys, or -1 for another.
// It is quickest for a key at the index expected or a little after.
func (s *Scanner) NextKeyOf(keys *Keys, expected int) (index int, ok bool) {
	if words, at, ok := s.nextKeyWords(); ok {
		for i := expected; i < len(keys.written); i++ {
			if k := &keys.written[i]; k.begins(words) {
				s.pos, s.opened = at+int(k.size), false
				return i, true
			}
		}
	}
	name, ok := s.NextKey()
	if !ok {
		return -1, false
	}
	return slices.IndexFunc(keys.names, func(known string) bool { return known == string(name) }), true
}
