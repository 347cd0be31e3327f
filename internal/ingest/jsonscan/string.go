package jsonscan

import (
	"encoding/binary"
	"math/bits"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
)

// plainRun returns the first index from i that holds a quote, a backslash, a
// control character or, if stopBits is highBits, a byte that is not ASCII. It
// tests eight bytes at a time.
func plainRun(data []byte, i int, stopBits uint64) int {
	for ; i+8 <= len(data); i += 8 {
		if found := stopsIn(binary.LittleEndian.Uint64(data[i:i+8]), stopBits); found != 0 {
			return i + bits.TrailingZeros64(found)/8
		}
	}
	for ; i < len(data); i++ {
		if c := data[i]; c == '"' || c == '\\' || c < ' ' || c&byte(stopBits) != 0 {
			break
		}
	}
	return i
}

// stopsIn sets the high bit of the word's first byte that ends a plain run, and of none before it.
func stopsIn(w, stopBits uint64) uint64 {
	quote, backslash := w^(lowBits*'"'), w^(lowBits*'\\')
	return ((quote-lowBits)|(backslash-lowBits)|(w-lowBits*' '))&^w&highBits | w&stopBits
}

// ReadPlain copies a string of ASCII with no escapes while it checks it, and returns its length.
// It may overwrite all of to. For any other value, or one that nearly fills to or ends the text,
// it reads nothing and reports false.
func (s *Scanner) ReadPlain(to []byte) (length int, ok bool) {
	data, start := s.data, s.pos
	if uint(start) < uint(len(data)) && data[start] == ' ' {
		start++
	}
	if uint(start) >= uint(len(data)) || data[start] != '"' {
		return 0, false
	}
	from := data[start+1:]
	for end := min(len(from), len(to)); length+8 <= end; length += 8 {
		w := binary.LittleEndian.Uint64(from[length : length+8])
		binary.LittleEndian.PutUint64(to[length:length+8], w)
		if found := stopsIn(w, highBits); found != 0 {
			length += bits.TrailingZeros64(found) / 8
			if from[length] != '"' {
				break
			}
			s.pos = start + length + len(`""`)
			return length, true
		}
	}
	return 0, false
}

// ReadString reads a string and returns it as valid UTF-8: invalid bytes and
// lone surrogates become U+FFFD. The result points into the text or into the
// Scanner, and is valid until Reset.
func (s *Scanner) ReadString() []byte {
	if s.next() != '"' {
		s.fail("expected a string")
		return nil
	}
	start := s.pos + 1
	end := plainRun(s.data, start, highBits)
	if end < len(s.data) && s.data[end] == '"' {
		s.pos = end + 1
		return s.data[start:end]
	}
	s.pos = start
	return s.unescape()
}

func (s *Scanner) unescape() []byte {
	start := len(s.unescaped)
	for {
		end := plainRun(s.data, s.pos, highBits)
		s.unescaped = append(s.unescaped, s.data[s.pos:end]...)
		s.pos = end
		switch {
		case end == len(s.data) || s.data[end] < ' ':
			s.fail("control character in a string")
			return nil
		case s.data[end] == '"':
			s.pos++
			return s.unescaped[start:]
		case s.data[end] == '\\':
			s.unescaped = utf8.AppendRune(s.unescaped, s.escape())
		default:
			r, size := utf8.DecodeRune(s.data[end:])
			s.unescaped = utf8.AppendRune(s.unescaped, r)
			s.pos += size
		}
	}
}

func (s *Scanner) skipString() {
	if s.next() != '"' {
		s.fail("expected a string")
		return
	}
	s.pos++
	for {
		s.pos = plainRun(s.data, s.pos, 0)
		switch {
		case s.pos == len(s.data) || s.data[s.pos] < ' ':
			s.fail("control character in a string")
			return
		case s.data[s.pos] == '"':
			s.pos++
			return
		}
		s.escape()
	}
}

func (s *Scanner) escape() rune {
	r, size := decodeEscape(s.data[s.pos:])
	if size == 0 {
		s.fail("invalid escape in a string")
	}
	if r == utf8.RuneError {
		s.surrogates++
	}
	s.pos += size
	return r
}

var simpleEscapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// decodeEscape decodes the escape that text starts with; size is 0 if invalid.
func decodeEscape(text []byte) (r rune, size int) {
	if len(text) > 1 && simpleEscapes[text[1]] != 0 {
		return rune(simpleEscapes[text[1]]), 2
	}
	r, ok := codeUnit(text)
	if !ok {
		return 0, 0
	}
	if !utf16.IsSurrogate(r) {
		return r, 6
	}
	low, _ := codeUnit(text[6:])
	r = utf16.DecodeRune(r, low)
	if r != utf8.RuneError {
		return r, 12
	}
	return r, 6
}

func codeUnit(text []byte) (r rune, ok bool) {
	if len(text) < 6 || text[0] != '\\' || text[1] != 'u' {
		return 0, false
	}
	for _, c := range text[2:6] {
		switch lower := c | 0x20; {
		case isDigit(c):
			r = r<<4 | rune(c-'0')
		case lower >= 'a' && lower <= 'f':
			r = r<<4 | rune(lower-'a'+10)
		default:
			return 0, false
		}
	}
	return r, true
}
