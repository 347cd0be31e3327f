package jsonscan

import "unicode/utf8"

// Mark is a place in the text, for AppendSince.
type Mark struct{ pos, irregular int }

// Mark returns the place of the next value.
func (s *Scanner) Mark() Mark {
	s.next()
	return Mark{s.pos, s.nonFinite + s.surrogates}
}

// SizeSince returns the number of bytes read since m.
func (s *Scanner) SizeSince(m Mark) int { return s.pos - m.pos }

// AppendSince appends the value read since m as JSON that any parser takes:
// invalid bytes and lone surrogates become U+FFFD, and bare NaN and Infinity
// become strings. After an error it appends nothing.
func (s *Scanner) AppendSince(dst []byte, m Mark) []byte {
	if s.failed() {
		return dst
	}
	raw := s.data[m.pos:s.pos]
	if s.regularSince(m) {
		return append(dst, raw...)
	}
	for inString := false; len(raw) > 0; {
		r, size := utf8.DecodeRune(raw)
		switch {
		case r == '"':
			inString = !inString
		case r == '\\':
			r, size = decodeEscape(raw)
		case !inString:
			if word := (Scanner{data: raw}); word.nonFiniteWord() {
				dst = append(append(append(dst, '"'), raw[:word.pos]...), '"')
				raw = raw[word.pos:]
				continue
			}
		}
		if r == utf8.RuneError {
			dst = utf8.AppendRune(dst, r)
		} else {
			dst = append(dst, raw[:size]...)
		}
		raw = raw[size:]
	}
	return dst
}
