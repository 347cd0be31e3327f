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
	if f, length := shortDecimal(n.Text); length > 0 && length == len(n.Text) {
		return f
	}
	// The grammar is checked, so the only error is of range, with the right result.
	f, _ := strconv.ParseFloat(string(n.Text), 64)
	return f
}

// shortDecimal converts the digits and the fraction that text begins with, and returns their length. That is 0 if
// there are more than 15 digits. Fewer are exact as a float, like the power of ten, so the quotient is rounded correctly.
func shortDecimal(text []byte) (x float64, length int) {
	const maxDigits = 15
	digits, whole := appendDigits(0, text)
	length, fraction := whole, 0
	if whole+1 < len(text) && text[whole] == '.' && isDigit(text[whole+1]) {
		digits, fraction = appendDigits(digits, text[whole+1:])
		length += len(".") + fraction
	}
	if whole == 0 || whole+fraction > maxDigits || (whole > 1 && text[0] == '0') {
		return 0, 0
	}
	return float64(digits) / math.Pow10(fraction), length
}

// appendDigits continues the number n with the digits that text begins with, and counts them.
func appendDigits(n int64, text []byte) (_ int64, count int) {
	for ; count < len(text) && isDigit(text[count]); count++ {
		n = n*10 + int64(text[count]-'0')
	}
	return n, count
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
	n, length := appendDigits(0, rest)
	if length > maxDigits || (length > 1 && rest[0] == '0') || !s.passNumber(length) {
		return 0, false
	}
	return n, true
}

// ReadDecimal is ReadDigits for a number that may have a fraction, and has up to 15 digits in all.
func (s *Scanner) ReadDecimal() (x float64, ok bool) {
	x, length := shortDecimal(s.data[s.pos:])
	return x, s.passNumber(length)
}

// passNumber moves past so many bytes, unless the number may go on after them.
func (s *Scanner) passNumber(length int) bool {
	end := s.pos + length
	if length == 0 || end == len(s.data) || s.data[end] == '.' || s.data[end]|0x20 == 'e' {
		return false
	}
	s.pos = end
	return true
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
