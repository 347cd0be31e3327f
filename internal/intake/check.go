package intake

import (
	"bytes"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// Each kind of fault is found and mended here, once for every field.

func (e *event) checkText(f *field, s []byte) value {
	if f.maxLength > 0 && len(s) > f.maxLength {
		if cut := firstCharacters(s, f.maxLength); len(cut) < len(s) {
			e.violation(f, reasonTooLong, "must be at most "+strconv.Itoa(f.maxLength)+" characters long")
			if !f.isID {
				s = cut
			}
		}
	}
	if f.oneOf == nil {
		return e.textOf(s)
	}
	for _, word := range f.oneOf {
		if word == string(s) {
			return e.textOf(s)
		}
	}
	e.violation(f, reasonInvalidValue, "must be one of "+strings.Join(f.oneOf, ", "))
	for _, word := range f.oneOf {
		if bytes.EqualFold(s, []byte(word)) {
			return e.stringOf(word)
		}
	}
	return e.setAside(f, e.textOf(s))
}

func firstCharacters(s []byte, count int) []byte {
	end := 0
	for ; count > 0 && end < len(s); count-- {
		_, size := utf8.DecodeRune(s[end:])
		end += size
	}
	return s[:end]
}

// checkNumber returns an int for an integer field and a float for the others.
func (e *event) checkNumber(f *field, n jsonscan.Numeral) value {
	x := n.Float()
	switch {
	case n.NonFinite:
		e.notFinite(f)
		return e.unusableNumber(f, n)
	case f.bounded && x < f.minimum:
		e.violation(f, reasonOutOfRange, "must be at least "+strconv.FormatFloat(f.minimum, 'f', -1, 64))
		if f.minimum != 0 {
			return e.unusableNumber(f, n)
		}
		x, n.Int = 0, 0
	case math.IsInf(x, 0):
		e.mended(f, reasonOutOfRange)
		return e.unusableNumber(f, n)
	}
	switch {
	case !f.whole:
		return floatOf(x)
	case n.IsInt:
		return intOf(n.Int)
	}
	rounded := math.Round(x)
	switch {
	case rounded == x:
	case f.tolerant:
		e.mended(f, reasonFraction)
	default:
		e.violation(f, reasonFraction, "must be an integer")
	}
	tooLarge := math.Abs(rounded) >= 1<<63
	switch {
	case f.maxLength > 0 && (tooLarge || rounded != x): // a name or code, whose digits all count
		return e.textOf(firstCharacters(n.Text, f.maxLength))
	case tooLarge:
		e.mended(f, reasonOutOfRange)
		return e.unusableNumber(f, n)
	}
	return intOf(int64(rounded))
}

// unusableNumber sets a number aside. A duration, which must be there, is 0.
func (e *event) unusableNumber(f *field, n jsonscan.Numeral) value {
	e.keepInvalid(f, e.textOf(n.Text))
	if f.need == vital {
		return floatOf(0)
	}
	return value{}
}

// freeNumber keeps a number in its own type, and as text if JSON has no way
// to write its value.
func (e *event) freeNumber(f *field, n jsonscan.Numeral) value {
	if n.IsInt {
		return intOf(n.Int)
	}
	if n.NonFinite {
		e.notFinite(f)
	} else if x := n.Float(); !math.IsInf(x, 0) {
		return floatOf(x)
	}
	return e.textOf(n.Text)
}

// readMistyped converts a value of the wrong type where its meaning is plain.
func (e *event) readMistyped(f *field, kind jsonscan.Kind) value {
	if f.isID && f.need != optional && f.slot != slotLinkTrace && f.slot != slotLinkSpan {
		e.refuse(f.path, reasonWrongType, "must be of type string")
	}
	if kind == jsonscan.String {
		return e.fromText(f, e.scan.ReadString())
	}
	e.wrongType(f)
	if f.keepsAny {
		return e.readFree(f, 0)
	}
	if f.joinsLines && kind == jsonscan.Array {
		return e.readLines(f)
	}
	written := e.readAsText(f)
	switch {
	case f.kinds&jsonscan.String != 0 && !f.isID && kind&(jsonscan.Number|jsonscan.Bool) != 0:
		return e.checkText(f, e.bytes(written))
	case f.kinds == jsonscan.Bool:
		return e.asBool(f, written)
	}
	return e.setAside(f, written)
}

// readLines joins the elements of an array into one text, as ecs-logging-java's stackTraceAsArray needs.
func (e *event) readLines(f *field) value {
	start, separator := len(e.text), ""
	e.scan.EnterArray()
	for e.scan.NextElement() {
		e.text = append(e.text, separator...)
		separator = "\n"
		// Both of these append what they read to the text.
		if e.scan.Peek() == jsonscan.String {
			e.readText()
		} else {
			e.readAsText(f)
		}
	}
	return e.textSince(start)
}

// readAsText returns a value that is no string as it was written.
func (e *event) readAsText(f *field) value {
	if e.scan.Peek() != jsonscan.Number {
		return e.readAsJSON(f)
	}
	n := e.scan.ReadNumber()
	if n.NonFinite {
		e.notFinite(f)
	}
	return e.textOf(n.Text)
}

func (e *event) asBool(f *field, written value) value {
	if b, err := strconv.ParseBool(string(e.bytes(written))); err == nil {
		return boolOf(b)
	}
	return e.setAside(f, written)
}

func (e *event) fromText(f *field, s []byte) value {
	if f.kinds&jsonscan.Number != 0 {
		if n, ok := jsonscan.ParseNumber(s); ok && n.NonFinite && !f.unchecked {
			return e.checkNumber(f, n)
		} else if ok && !n.NonFinite {
			e.wrongType(f)
			return e.checkNumber(f, n)
		}
	}
	e.wrongType(f)
	switch {
	case f.kinds == jsonscan.Bool:
		return e.asBool(f, e.textOf(s))
	case f.slot == slotTimestamp:
		return e.textOf(s) // checkTimestamp knows times in words
	}
	return e.setAside(f, e.textOf(s))
}
