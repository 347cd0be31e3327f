package intake

import (
	"cmp"
	"strings"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// field is one row of the field table: what a value may be and where it goes.
// The constructors and modifiers below declare it; compile fills in the rest.
type field struct {
	// What the reading of a plain string needs comes first, so that it shares two cache lines.
	written jsonscan.Key
	// after is the position that follows this member, and start the one before an object's members.
	after, start position
	kinds        jsonscan.Kind
	plainText    bool // a string of up to maxKeywordLength is taken as it is
	slot         slot // where the code that builds the pdata finds the value
	rank         rank // who wins when two values want one attribute or slot
	place        place
	inValue      bool   // part of one structured attribute; inherited
	verbatim     bool   // an ancestor is kept as JSON text, so this is only checked; inherited
	whole        bool   // a number must be an integer
	bit          uint64 // among its siblings
	key          key    // the attribute, if there is one; with spread, a prefix
	maxLength    int    // in characters; 0 for any

	// read replaces the reading of an object or array.
	read func(*event, *field) value
	// convert turns a checked value into the destination's form.
	convert func(*event, *field, value) value
	each    *field   // of an array, or of an object with free keys
	members []*field // of an object with known keys
	index   memberIndex
	// These are bits of members.
	required, alternatives uint64

	minimum    float64
	bounded    bool
	tolerant   bool // whole, but the API's own example has a fraction here
	isID       bool // never converted from another type, never cut
	keepsAny   bool // a value of another type is a fault, but is kept as it is
	joinsLines bool // an array is a fault, but its elements are the text's lines
	// spread makes an attribute of each member of an object with free keys.
	spread    bool
	unchecked bool // the published schemas have no rule here; inherited
	dotted    bool // "a.b" and {"a":{"b"}} are the same key; inherited
	need      need
	oneOf     []string

	name, path string
	// spelling is the key in a line: the name, or its short form.
	spelling string
	// short replaces the name in lines of version 3; paths keep the name.
	short string
	// longKeys expands the short keys that have no row of their own.
	longKeys map[string]string
	note     string // the destination in words, for the documentation
}

// need says what it means when a field is absent or null.
type need uint8

const (
	optional    need = iota
	alternative      // at least one sibling so marked must be there
	required         // a fault that can be mended
	vital            // the line is refused
)

// place says whose attribute a field becomes.
type place uint8

const (
	asParent place = iota
	onEvent
	onResource
	// onExemplar is for what describes one point of a metric, and not its series.
	onExemplar
)

const (
	maxKeywordLength = 1024
	anyKind          = jsonscan.Bool | jsonscan.Number | jsonscan.String | jsonscan.Array | jsonscan.Object
)

func text(name string) *field     { return &field{name: name, kinds: jsonscan.String} }
func keyword(name string) *field  { return text(name).upTo(maxKeywordLength) }
func number(name string) *field   { return &field{name: name, kinds: jsonscan.Number} }
func integer(name string) *field  { return &field{name: name, kinds: jsonscan.Number, whole: true} }
func boolean(name string) *field  { return &field{name: name, kinds: jsonscan.Bool} }
func anything(name string) *field { return &field{name: name, kinds: anyKind} }

func freeObject(name string) *field { return &field{name: name, kinds: jsonscan.Object} }

func keywordOrInteger(name string) *field {
	return &field{name: name, kinds: jsonscan.String | jsonscan.Number, whole: true, maxLength: maxKeywordLength}
}

func identifier(name string) *field {
	return &field{name: name, kinds: jsonscan.String, isID: true, maxLength: maxKeywordLength}
}

func object(name string, members ...*field) *field {
	return &field{name: name, kinds: jsonscan.Object, members: members}
}

func dictionary(name string, each *field) *field {
	return &field{name: name, kinds: jsonscan.Object, each: each}
}

func array(name string, each *field) *field {
	return &field{name: name, kinds: jsonscan.Array, each: each}
}

func (f *field) upTo(length int) *field        { f.maxLength = length; return f }
func (f *field) atLeast(least float64) *field  { f.minimum, f.bounded = least, true; return f }
func (f *field) among(words ...string) *field  { f.oneOf = words; return f }
func (f *field) is(n need) *field              { f.need = n; return f }
func (f *field) on(p place) *field             { f.place = p; return f }
func (f *field) to(attribute string) *field    { f.key = newKey(attribute); return f }
func (f *field) spreadTo(prefix string) *field { f.spread = true; return f.to(prefix) }

// also makes the value known to the code, besides being an attribute.
func (f *field) also(s slot) *field { f.slot = s; return f }

// into gives the value to the code alone, which puts it where note says.
func (f *field) into(s slot, note string) *field { f.slot, f.note = s, note; return f }

func (f *field) readBy(read func(*event, *field) value) *field { f.read = read; return f }

func (f *field) convertedBy(convert func(*event, *field, value) value) *field {
	f.convert = convert
	return f
}

// orLines lets a text come as an array of its lines.
func (f *field) orLines() *field {
	f.joinsLines = true
	return f
}

// asValue keeps an object or array whole, in one structured attribute.
func (f *field) asValue() *field { f.inValue = true; return f }

// compile completes the table of one kind of line.
func compile(root *field) *field {
	root.spelling = cmp.Or(root.short, root.name)
	root.link()
	return root
}

func (f *field) link() {
	f.plainText = f.kinds&jsonscan.String != 0 && f.read == nil && f.convert == nil && f.oneOf == nil &&
		f.members == nil && f.each == nil && (!f.verbatim || f.slot != noSlot) && (f.maxLength == 0 || f.maxLength >= maxKeywordLength)
	for i, member := range f.members {
		member.bit, member.spelling = 1<<i, cmp.Or(member.short, member.name)
		f.adopt(member, join(f.path, member.name))
		if member.key.name == "" && member.note == "" && !f.inValue && !f.verbatim && (member.members == nil || member.inValue) {
			member.to("elastic." + member.path)
		}
		switch member.need {
		case required, vital:
			f.required |= member.bit
		case alternative:
			f.alternatives |= member.bit
		}
	}
	switch {
	case f.members != nil:
		spellings := f.spellings()
		f.index, f.start = newMemberIndex(spellings), newPosition()
		for _, member := range spellings {
			member.written, member.after = jsonscan.NewKey(member.spelling), newPosition()
		}
	case f.each == nil || f.each.path != "": // causes contain themselves
	case f.kinds&jsonscan.Array != 0:
		f.adopt(f.each, f.path)
	default:
		f.adopt(f.each, f.path+".*")
	}
}

func (f *field) adopt(child *field, path string) {
	child.path = path
	if child.place == asParent {
		child.place = f.place
	}
	child.inValue = child.inValue || f.inValue
	child.verbatim = child.verbatim || f.verbatim
	child.unchecked = child.unchecked || f.unchecked
	child.dotted = f.dotted
	child.link()
}

// spellings returns the members under every name that a key may have.
func (f *field) spellings() []*field {
	var all []*field
	for _, member := range f.members {
		all = append(all, member)
		if !f.dotted {
			continue
		}
		for _, descendant := range member.spellings() {
			flat := *descendant
			flat.spelling, flat.rank, flat.bit = member.spelling+"."+descendant.spelling, rankSecondChoice, 0
			all = append(all, &flat)
		}
	}
	return all
}

func join(path, name string) string { return strings.TrimPrefix(path+"."+name, ".") }
