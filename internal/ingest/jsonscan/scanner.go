// Package jsonscan is a pull tokenizer for one JSON text held in memory. A
// reused Scanner does not allocate.
//
// It checks the grammar as encoding/json does, with one extension: bare NaN,
// Infinity and -Infinity are numbers, and are counted so that a caller can
// refuse them. The first error sticks: every later read returns a zero value
// and every loop ends, so callers check Err once, at the end.
package jsonscan

import "fmt"

// Kind is the type of a JSON value. Kinds are bits, so that they form sets.
type Kind uint8

// The kinds of value.
const (
	Null Kind = 1 << iota
	Bool
	Number
	String
	Array
	Object
	// Invalid is what Peek returns after an error.
	Invalid Kind = 0
)

// Error says where and why the text is not acceptable.
type Error struct {
	Offset  int
	Problem string
	// TooDeep is set when the depth limit, not the grammar, was broken.
	TooDeep bool
}

func (e *Error) Error() string { return fmt.Sprintf("%s at byte %d", e.Problem, e.Offset) }

// Scanner reads values in order. Call Reset before use.
type Scanner struct {
	data     []byte
	pos      int
	depth    int
	maxDepth int
	// opened is true between a container's opening and its first member.
	opened bool
	err    Error
	// unescaped only grows until Reset, so that returned strings stay valid.
	unescaped  []byte
	nonFinite  int
	surrogates int
}

// Reset starts on data, in which containers may nest maxDepth deep.
func (s *Scanner) Reset(data []byte, maxDepth int) {
	*s = Scanner{data: data[:len(data):len(data)], maxDepth: maxDepth, unescaped: s.unescaped[:0]}
}

// Err returns the first error, or nil.
func (s *Scanner) Err() *Error {
	if !s.failed() {
		return nil
	}
	err := s.err
	return &err
}

// NonFinite counts the bare NaN and Infinity values read or skipped so far.
func (s *Scanner) NonFinite() int { return s.nonFinite }

// Rest returns what is unread, from its first byte that is not white space.
func (s *Scanner) Rest() []byte {
	s.next()
	return s.data[s.pos:]
}

// End fails unless only white space is left.
func (s *Scanner) End() {
	if len(s.Rest()) > 0 {
		s.fail("unexpected text after the value")
	}
}

func (s *Scanner) failed() bool { return s.err.Problem != "" }

func (s *Scanner) fail(problem string) {
	if s.failed() {
		return
	}
	if s.pos >= len(s.data) {
		problem = "unexpected end"
	}
	s.err = Error{Offset: s.pos, Problem: problem}
	s.pos = len(s.data)
}

// next moves past white space and returns the byte there, or 0 at the end.
func (s *Scanner) next() byte {
	for ; uint(s.pos) < uint(len(s.data)); s.pos++ {
		if c := s.data[s.pos]; c > ' ' || (c != ' ' && c != '\t' && c != '\r' && c != '\n') {
			return c
		}
	}
	return 0
}

var kindByFirstByte = [256]Kind{
	'n': Null, 't': Bool, 'f': Bool, '"': String, '[': Array, '{': Object,
	'-': Number, 'N': Number, 'I': Number, '0': Number, '1': Number, '2': Number, '3': Number,
	'4': Number, '5': Number, '6': Number, '7': Number, '8': Number, '9': Number,
}

// Peek returns the kind of the next value without reading it.
func (s *Scanner) Peek() Kind {
	kind := kindByFirstByte[s.next()]
	if kind == Invalid {
		s.fail("expected a value")
	}
	return kind
}

// EnterObject reads the opening of an object. Call NextKey until it is false.
func (s *Scanner) EnterObject() { s.enter('{', "expected an object") }

// EnterArray reads the opening of an array. Call NextElement until it is false.
func (s *Scanner) EnterArray() { s.enter('[', "expected an array") }

func (s *Scanner) enter(opening byte, problem string) {
	switch {
	case s.next() != opening:
		s.fail(problem)
	case s.depth >= s.maxDepth:
		s.fail("nested too deeply")
		s.err.TooDeep = true
	default:
		s.pos++
		s.depth++
		s.opened = true
	}
}

// more reads the comma before a member or the closing after the last.
func (s *Scanner) more(closing byte) bool {
	c, first := s.next(), s.opened
	s.opened = false
	switch {
	case c == closing:
		s.pos++
		s.depth--
		return false
	case first:
		return true
	case c == ',':
		s.pos++
		return true
	}
	s.fail("expected a comma or a closing bracket")
	return false
}

// NextKey returns the next member's key, valid as ReadString's result is, or
// false after the last. The caller must then read or skip the value.
func (s *Scanner) NextKey() ([]byte, bool) {
	// Nearly every key is plain and tightly set, and is read here in one go.
	data, at := s.data, s.pos
	if at < len(data) && data[at] == '}' {
		s.pos, s.depth, s.opened = at+1, s.depth-1, false
		return nil, false
	}
	if at+len(`, "`) <= len(data) && (s.opened || data[at] == ',') {
		if !s.opened {
			at++
		}
		if data[at] == ' ' {
			at++
		}
		if data[at] == '"' {
			end := plainRun(data, at+1, highBits)
			if end+1 < len(data) && data[end] == '"' && data[end+1] == ':' {
				s.pos, s.opened = end+2, false
				return data[at+1 : end], true
			}
		}
	}
	if !s.more('}') {
		return nil, false
	}
	key := s.ReadString()
	return key, s.colon()
}

func (s *Scanner) colon() bool {
	if s.next() != ':' {
		s.fail("expected a colon")
		return false
	}
	s.pos++
	return true
}

// NextElement reports whether the array has another value to read or skip.
func (s *Scanner) NextElement() bool { return s.more(']') }

// ReadBool reads true or false.
func (s *Scanner) ReadBool() bool {
	s.next()
	if s.word("true") {
		return true
	}
	if !s.word("false") {
		s.fail("expected true or false")
	}
	return false
}

func (s *Scanner) word(word string) bool {
	end := s.pos + len(word)
	if end > len(s.data) || string(s.data[s.pos:end]) != word {
		return false
	}
	s.pos = end
	return true
}

// Skip checks the next value and moves past it.
func (s *Scanner) Skip() {
	switch s.Peek() {
	case String:
		s.skipString()
	case Number:
		s.ReadNumber()
	case Bool:
		s.ReadBool()
	case Null:
		if !s.word("null") {
			s.fail("expected null")
		}
	case Array:
		for s.EnterArray(); s.NextElement(); {
			s.Skip()
		}
	case Object:
		for s.EnterObject(); s.more('}'); {
			s.skipString()
			s.colon()
			s.Skip()
		}
	}
}
