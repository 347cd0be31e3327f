package field

import (
	"slices"

	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// The constructors and modifiers that a table is written with.

// Text is a string of any length.
func Text(name string) *Field { return &Field{Name: name, Kinds: jsonscan.String} }

// Keyword is a string of up to MaxKeywordLength characters.
func Keyword(name string) *Field { return Text(name).UpTo(MaxKeywordLength) }

// Number is any number.
func Number(name string) *Field { return &Field{Name: name, Kinds: jsonscan.Number} }

// Integer is a whole number.
func Integer(name string) *Field { return &Field{Name: name, Kinds: jsonscan.Number, Whole: true} }

// Boolean is true or false.
func Boolean(name string) *Field { return &Field{Name: name, Kinds: jsonscan.Bool} }

// Anything is a value of any type.
func Anything(name string) *Field { return &Field{Name: name, Kinds: anyKind} }

// FreeObject is an object with any members, kept as it is.
func FreeObject(name string) *Field { return &Field{Name: name, Kinds: jsonscan.Object} }

// KeywordOrInteger is a code or an id that agents send in either type.
func KeywordOrInteger(name string) *Field {
	return &Field{Name: name, Kinds: jsonscan.String | jsonscan.Number, Whole: true, MaxLength: MaxKeywordLength}
}

// Identifier is a trace, span or error id.
func Identifier(name string) *Field {
	return &Field{Name: name, Kinds: jsonscan.String, IsID: true, MaxLength: MaxKeywordLength}
}

// Object is an object with known keys.
func Object(name string, members ...*Field) *Field {
	return &Field{Name: name, Kinds: jsonscan.Object, Members: members}
}

// Dictionary is an object with free keys, whose values all follow one rule.
func Dictionary(name string, each *Field) *Field {
	return &Field{Name: name, Kinds: jsonscan.Object, Each: each}
}

// Array is an array whose elements all follow one rule.
func Array(name string, each *Field) *Field {
	return &Field{Name: name, Kinds: jsonscan.Array, Each: each}
}

// UpTo limits a string to so many characters.
func (f *Field) UpTo(length int) *Field {
	f.MaxLength = length
	return f
}

// AtLeast sets the minimum of a number.
func (f *Field) AtLeast(least float64) *Field {
	f.Minimum, f.Bounded = least, true
	return f
}

// Among allows only these strings.
func (f *Field) Among(words ...string) *Field {
	f.OneOf = words
	return f
}

// Is says whether the field may be absent.
func (f *Field) Is(n Need) *Field {
	f.Need = n
	return f
}

// On says whose attribute the field and its members become.
func (f *Field) On(p Place) *Field {
	f.Place = p
	return f
}

// To names the attribute, which is otherwise elastic.<path>.
func (f *Field) To(attribute string) *Field {
	f.Key = staging.NewKey(attribute)
	return f
}

// SpreadTo makes an attribute of each member of a dictionary, named prefix+key.
func (f *Field) SpreadTo(prefix string) *Field {
	f.Spread = true
	return f.To(prefix)
}

// Also makes the value known to the code, besides being an attribute.
func (f *Field) Also(s Slot) *Field {
	f.slot = s
	return f
}

// Into gives the value to the code alone, which puts it where note says.
func (f *Field) Into(s Slot, note string) *Field {
	f.slot, f.Note = s, note
	return f
}

// ReadBy replaces the reading of an object or array.
func (f *Field) ReadBy(read func(*Reader, *Field) staging.Value) *Field {
	f.Read = read
	return f
}

// ConvertedBy passes each checked value through convert.
func (f *Field) ConvertedBy(convert func(*Reader, *Field, staging.Value) staging.Value) *Field {
	f.Convert = convert
	return f
}

// OrLines lets a text come as an array of its lines.
func (f *Field) OrLines() *Field {
	f.joinsLines = true
	return f
}

// OfOptionalObject marks an id whose object can be set aside, so that a wrong type does not cost the line.
func (f *Field) OfOptionalObject() *Field {
	f.costsOnlyItsObject = true
	return f
}

// OrTimeText hands a string in place of a number to the field's converter, which may read it as a time.
func (f *Field) OrTimeText() *Field {
	f.takesTimeText = true
	return f
}

// PredictKeys lets [Reader.EachPredictedKey] know some of an object's free keys, each of which becomes the attribute prefix+name.
func (f *Field) PredictKeys(prefix string, spellings map[string]string) {
	var members []*Field
	for spelling, name := range spellings {
		members = append(members, &Field{Spelling: spelling, Key: staging.NewKey(prefix + name)})
	}
	f.expect(members)
}

// AsValue keeps an object or array whole, in one structured attribute.
func (f *Field) AsValue() *Field {
	f.InValue = true
	return f
}

// Variant marks an agent's own name or place for a field. The published schemas
// lack it, so no value of it is a fault, and the field proper wins over it.
func Variant(f *Field) *Field {
	f.Unchecked, f.rank = true, staging.RankSecondChoice
	return f
}

// With adds members to an object.
func (f *Field) With(members ...*Field) *Field {
	f.Members = append(f.Members, members...)
	return f
}

// Member returns the member of that name, which must exist.
func (f *Field) Member(name string) *Field {
	return f.Members[slices.IndexFunc(f.Members, func(m *Field) bool { return m.Name == name })]
}
