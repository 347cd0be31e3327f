package jsonscan

import (
	"math"
	"strconv"
)

// Numeral is a number as it was written.
type Numeral struct {
	// Text points into the scanned text.
	Text []byte
	// Int is the value if IsInt: there is no fraction or exponent, and it fits.
	Int   int64
	IsInt bool
	// NonFinite is set for bare NaN, Infinity and -Infinity.
	NonFinite bool
}

// Float returns the nearest float64, which is infinite for a number too large.
func (n Numeral) Float() float64 {
	if n.IsInt {
		return float64(n.Int)
	}
	if f, ok := shortDecimal(n.Text); ok {
		return f
	}
	// The grammar is checked, so the only error is of range, with the right result.
	f, _ := strconv.ParseFloat(string(n.Text), 64)
	return f
}

// shortDecimal converts a number with a fraction, no sign or exponent, and at
// most 15 digits. These and the power of ten are exact as floats, so their
// quotient is rounded correctly.
func shortDecimal(text []byte) (float64, bool) {
	const maxLength = 15 + len(".")
	if len(text) > maxLength {
		return 0, false
	}
	digits, point := int64(0), 0
	for i, c := range text {
		switch {
		case isDigit(c):
			digits = digits*10 + int64(c-'0')
		case c == '.':
			point = i
		default:
			return 0, false
		}
	}
	return float64(digits) / math.Pow10(len(text)-1-point), point > 0
}

func isDigit(c byte) bool { return c-'0' < 10 }

// ReadNumber reads a number.
func (s *Scanner) ReadNumber() Numeral {
	negative := s.next() == '-'
	data, start := s.data, s.pos
	first := start
	if negative {
		first++
	}
	end := first
	var magnitude uint64
	for ; end < len(data) && isDigit(data[end]); end++ {
		magnitude = magnitude*10 + uint64(data[end]-'0')
	}
	if end == first && s.nonFiniteWord() {
		s.nonFinite++
		return Numeral{Text: data[start:s.pos], NonFinite: true}
	}
	if end == first || (data[first] == '0' && end > first+1) {
		s.fail("invalid number")
		return Numeral{}
	}
	s.pos = end
	if s.accept('.', '.') {
		s.digits()
	}
	if s.accept('e', 'E') {
		s.accept('+', '-')
		s.digits()
	}
	n := Numeral{Text: data[start:s.pos]}
	const maxDigits = 19 // more could have wrapped the magnitude
	switch {
	case s.pos != end || end-first > maxDigits:
	case negative && magnitude <= -math.MinInt64:
		n.Int, n.IsInt = int64(-magnitude), true
	case magnitude <= math.MaxInt64:
		n.Int, n.IsInt = int64(magnitude), true
	}
	return n
}

// ReadDigits reads a number that is up to 18 digits and nothing else, at a
// fraction of ReadNumber's cost. It reads nothing if another value comes.
func (s *Scanner) ReadDigits() (n int64, ok bool) {
	const maxDigits = 18
	rest := s.data[s.pos:]
	for i, c := range rest {
		if isDigit(c) {
			n = n*10 + int64(c-'0')
			continue
		}
		if i == 0 || i > maxDigits || (i > 1 && rest[0] == '0') || c == '.' || c|0x20 == 'e' {
			break
		}
		s.pos += i
		return n, true
	}
	return 0, false
}

func (s *Scanner) nonFiniteWord() bool {
	return s.word("NaN") || s.word("Infinity") || s.word("-Infinity")
}

func (s *Scanner) accept(a, b byte) bool {
	if s.pos < len(s.data) && (s.data[s.pos] == a || s.data[s.pos] == b) {
		s.pos++
		return true
	}
	return false
}

func (s *Scanner) digits() {
	start := s.pos
	for s.pos < len(s.data) && isDigit(s.data[s.pos]) {
		s.pos++
	}
	if s.pos == start {
		s.fail("invalid number")
	}
}

// ParseNumber reads text that holds one number and nothing but white space.
func ParseNumber(text []byte) (Numeral, bool) {
	s := Scanner{data: text}
	n := s.ReadNumber()
	s.End()
	return n, !s.failed()
}
