package field

import (
	"bytes"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
)

// The checks and repairs of single values. They serve every field of the table.

func (r *Reader) checkText(f *Field, s []byte) staging.Value {
	if f.MaxLength > 0 && len(s) > f.MaxLength {
		if cut := FirstCharacters(s, f.MaxLength); len(cut) < len(s) {
			r.Violation(f, linerule.TooLong, "must be at most "+strconv.Itoa(f.MaxLength)+" characters long")
			if !f.IsID {
				s = cut
			}
		}
	}
	if f.OneOf == nil {
		return r.TextOf(s)
	}
	for _, word := range f.OneOf {
		if word == string(s) {
			return r.TextOf(s)
		}
	}
	r.Violation(f, linerule.InvalidValue, "must be one of "+strings.Join(f.OneOf, ", "))
	for _, word := range f.OneOf {
		if bytes.EqualFold(s, []byte(word)) {
			return r.StringOf(word)
		}
	}
	return r.SetAside(f, r.TextOf(s))
}

// FirstCharacters returns the start of a UTF-8 text, of at most count characters.
func FirstCharacters(s []byte, count int) []byte {
	end := 0
	for ; count > 0 && end < len(s); count-- {
		_, size := utf8.DecodeRune(s[end:])
		end += size
	}
	return s[:end]
}

// checkNumber returns an int for an integer field and a float for the others.
func (r *Reader) checkNumber(f *Field, n jsonscan.Numeral) staging.Value {
	x := n.Float()
	switch {
	case n.NonFinite:
		r.NotFinite(f)
		return r.unusableNumber(f, n)
	case f.Bounded && x < f.Minimum:
		r.Violation(f, linerule.OutOfRange, "must be at least "+strconv.FormatFloat(f.Minimum, 'f', -1, 64))
		if f.Minimum != 0 {
			return r.unusableNumber(f, n)
		}
		x, n.Int = 0, 0
	case math.IsInf(x, 0):
		r.Repaired(f, linerule.OutOfRange)
		return r.unusableNumber(f, n)
	}
	switch {
	case !f.Whole:
		return staging.FloatOf(x)
	case n.IsInt:
		return staging.IntOf(n.Int)
	}
	rounded := math.Round(x)
	switch {
	case rounded == x:
	case f.Tolerant:
		r.Repaired(f, linerule.Fraction)
	default:
		r.Violation(f, linerule.Fraction, "must be an integer")
	}
	tooLarge := math.Abs(rounded) >= 1<<63
	switch {
	case f.MaxLength > 0 && (tooLarge || rounded != x): // a name or code, whose digits all count
		return r.TextOf(FirstCharacters(n.Text, f.MaxLength))
	case tooLarge:
		r.Repaired(f, linerule.OutOfRange)
		return r.unusableNumber(f, n)
	}
	return staging.IntOf(int64(rounded))
}

// unusableNumber sets a number aside. A duration, which must be there, is 0.
func (r *Reader) unusableNumber(f *Field, n jsonscan.Numeral) staging.Value {
	r.keepInvalid(f, r.TextOf(n.Text))
	if f.Need == Essential {
		return staging.FloatOf(0)
	}
	return staging.Value{}
}

// freeNumber keeps a number in its own type, and as text if JSON has no way
// to write its value.
func (r *Reader) freeNumber(f *Field, n jsonscan.Numeral) staging.Value {
	if n.IsInt {
		return staging.IntOf(n.Int)
	}
	if n.NonFinite {
		r.NotFinite(f)
	} else if x := n.Float(); !math.IsInf(x, 0) {
		return staging.FloatOf(x)
	}
	return r.TextOf(n.Text)
}

// readMistyped converts a value of the wrong type where its meaning is plain.
func (r *Reader) readMistyped(f *Field, kind jsonscan.Kind) staging.Value {
	if f.IsID && f.Need != Optional && !f.costsOnlyItsObject {
		r.Refuse(f.Path, linerule.WrongType, "must be of type string")
	}
	if kind == jsonscan.String {
		return r.fromText(f, r.Scan.ReadString())
	}
	r.WrongType(f)
	if f.KeepsAny {
		return r.readFree(f, 0)
	}
	if f.joinsLines && kind == jsonscan.Array {
		return r.readLines(f)
	}
	written := r.ReadAsText(f)
	switch {
	case f.Kinds&jsonscan.String != 0 && !f.IsID && kind&(jsonscan.Number|jsonscan.Bool) != 0:
		return r.checkText(f, r.Bytes(written))
	case f.Kinds == jsonscan.Bool:
		return r.asBool(f, written)
	}
	return r.SetAside(f, written)
}

// readLines joins the elements of an array into one text, as ecs-logging-java's stackTraceAsArray needs.
func (r *Reader) readLines(f *Field) staging.Value {
	start, separator := len(r.Text), ""
	r.Scan.EnterArray()
	for r.Scan.NextElement() {
		r.Text = append(r.Text, separator...)
		separator = "\n"
		// Both of these append what they read to the text.
		if r.Scan.Peek() == jsonscan.String {
			r.ReadText()
		} else {
			r.ReadAsText(f)
		}
	}
	return r.TextSince(start)
}

// ReadAsText returns a value that is no string as it was written.
func (r *Reader) ReadAsText(f *Field) staging.Value {
	if r.Scan.Peek() != jsonscan.Number {
		return r.readAsJSON(f)
	}
	n := r.Scan.ReadNumber()
	if n.NonFinite {
		r.NotFinite(f)
	}
	return r.TextOf(n.Text)
}

func (r *Reader) asBool(f *Field, written staging.Value) staging.Value {
	if b, err := strconv.ParseBool(string(r.Bytes(written))); err == nil {
		return staging.BoolOf(b)
	}
	return r.SetAside(f, written)
}

func (r *Reader) fromText(f *Field, s []byte) staging.Value {
	if f.Kinds&jsonscan.Number != 0 {
		if n, ok := jsonscan.ParseNumber(s); ok && n.NonFinite && !f.Unchecked {
			return r.checkNumber(f, n)
		} else if ok && !n.NonFinite {
			r.WrongType(f)
			return r.checkNumber(f, n)
		}
	}
	r.WrongType(f)
	switch {
	case f.Kinds == jsonscan.Bool:
		return r.asBool(f, r.TextOf(s))
	case f.takesTimeText:
		return r.TextOf(s)
	}
	return r.SetAside(f, r.TextOf(s))
}
