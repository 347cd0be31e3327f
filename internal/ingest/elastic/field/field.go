// Package field reads a line of JSON against a table of fields, in one pass. A [Field] says what a value may be
// and which attribute it becomes. A [Reader] checks each value, repairs or refuses the faulty ones, and
// keeps what the table does not know. Package elastic has the tables.
package field

import (
	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// Field is one row of the field table: what a value may be and where it goes.
// The constructors and modifiers in declare.go describe it, and Compile fills in the rest.
type Field struct {
	// The members up to MaxLength are all that reading a plain string needs. They come first to fit into two cache lines.

	// written is the key as a line has it, with its quotes and colon.
	written jsonscan.Key
	// after is the position that follows this member, and start the one before an object's members.
	after, start position
	Kinds        jsonscan.Kind
	plainText    bool         // a string of up to MaxKeywordLength is taken as it is
	slot         Slot         // where the code that builds the pdata finds the value
	rank         staging.Rank // who wins when two values want one attribute or slot
	Place        Place
	InValue      bool        // part of one structured attribute; inherited
	Verbatim     bool        // an ancestor is kept as JSON text, so this is only checked; inherited
	Whole        bool        // a number must be an integer
	bit          uint64      // this field's bit in its parent's sets of members
	Key          staging.Key // the attribute, if there is one; with Spread, a prefix
	MaxLength    int         // in characters; 0 for any

	// Read replaces the reading of an object or array.
	Read func(*Reader, *Field) staging.Value
	// Convert turns a checked value into the destination's form.
	Convert func(*Reader, *Field, staging.Value) staging.Value
	Each    *Field   // of an array, or of an object with free keys
	Members []*Field // of an object with known keys
	index   memberIndex
	// required and alternatives are sets of the members' bits.
	required, alternatives uint64

	Minimum            float64
	Bounded            bool
	Tolerant           bool // whole, but the API's own example has a fraction here
	IsID               bool // never converted from another type, never cut
	KeepsAny           bool // a value of another type is a fault, but is kept as it is
	joinsLines         bool // an array is a fault, but its elements are the text's lines
	costsOnlyItsObject bool // an id of another type is set aside, and does not cost the line
	takesTimeText      bool // a string is handed to Convert, though the type is a number
	// Spread makes an attribute of each member of an object with free keys.
	Spread    bool
	Unchecked bool // the published schemas have no rule here; inherited
	Dotted    bool // "a.b" and {"a":{"b"}} are the same key; inherited
	Need      Need
	OneOf     []string

	Name, Path string
	// Spelling is the key in a line: the name, or its short form.
	Spelling string
	// Short replaces the name in lines of version 3; paths keep the name.
	Short string
	// LongKeys expands the short keys that have no row of their own.
	LongKeys map[string]string
	Note     string // the destination in words, for the documentation
}

// Need says what it means when a field is absent or null.
type Need uint8

// The needs.
const (
	Optional    Need = iota
	Alternative      // at least one sibling so marked must be there
	Required         // a fault that can be repaired
	Essential        // the line is refused
)

// Place says whose attribute a field becomes.
type Place uint8

// The places. A field has its parent's unless it names one.
const (
	asParent Place = iota
	OnEvent
	OnResource
	// OnExemplar is for what describes one point of a metric, and not its series.
	OnExemplar
)

const (
	// MaxKeywordLength is the most characters that the intake allows in a name or an id.
	MaxKeywordLength = 1024
	anyKind          = jsonscan.Bool | jsonscan.Number | jsonscan.String | jsonscan.Array | jsonscan.Object
)

// LabelPrefix starts the attributes of an application's own labels.
const LabelPrefix = "labels."
