package jsonscan

import "unicode/utf8"

// Known is an array or object that a Scanner has checked, and can pass again
// by comparing bytes.
type Known struct {
	text  string
	depth int
}

// Text returns the value as it was written.
func (k Known) Text() string { return k.text }

// Remember copies the array or object read since m. It reports false for
// another value, after an error, and for text that AppendSince would change.
func (s *Scanner) Remember(m Mark) (Known, bool) {
	raw := s.data[m.pos:s.pos]
	if s.failed() || len(raw) == 0 || kindByFirstByte[raw[0]]&(Array|Object) == 0 || !s.regularSince(m) {
		return Known{}, false
	}
	return Known{string(raw), s.depth}, true
}

// SkipKnown moves past the next value if it is k, at the same depth.
func (s *Scanner) SkipKnown(k Known) bool {
	s.next()
	// Texts often share a long beginning, but seldom their length. So the closing bracket is compared first.
	last := len(k.text) - 1
	return k.depth == s.depth && last >= 0 && s.pos+last < len(s.data) && s.data[s.pos+last] == k.text[last] && s.word(k.text)
}

// regularSince reports whether any parser takes what was read since m.
func (s *Scanner) regularSince(m Mark) bool {
	return m.irregular == s.nonFinite+s.surrogates && utf8.Valid(s.data[m.pos:s.pos])
}
