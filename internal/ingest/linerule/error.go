// Package linerule says why a line of an NDJSON protocol is refused: in a
// decoder's words (Error) or in those of the protocol's JSON Schema (Schema).
package linerule

import "strings"

// Error says why a line was refused.
type Error struct {
	// Reason is one of a few fixed words, fit to label a counter.
	Reason string
	// Field is the path of the value, from the kind of line on; empty when the
	// line as a whole is at fault.
	Field string
	// Rule says what was expected.
	Rule string
}

func (e *Error) Error() string {
	if e.Field == "" {
		return e.Rule
	}
	return e.Field + ": " + e.Rule
}

// The reasons for refusals and repairs.
const (
	InvalidJSON  = "invalid_json"
	UnknownKind  = "unknown_kind"
	NoMetadata   = "no_metadata"
	OverLimit    = "over_limit"
	Missing      = "missing_field"
	WrongType    = "wrong_type"
	Fraction     = "fraction"
	NotFinite    = "not_finite"
	OutOfRange   = "out_of_range"
	TooLong      = "too_long"
	InvalidValue = "invalid_value"
)

// Quotable shortens a key for a message.
func Quotable(key []byte) string {
	const maxBytes = 128
	return strings.ToValidUTF8(string(key[:min(len(key), maxBytes)]), "")
}
