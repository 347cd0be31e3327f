package apptelemetry

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"
	"unicode/utf8"

	"go.opentelemetry.io/collector/pdata/xpdata"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
	"github.com/spanfold/spanfold/internal/ingest/linerule"
	"github.com/spanfold/spanfold/internal/slab"
)

// reader holds one line between its reading and its pdata. Its methods take
// null for an absent value, and go on after a refusal, because a later syntax
// error would be the better message.
type reader struct {
	scan     jsonscan.Scanner
	lineSize int
	registry *registry
	// unregistered are the line's modules that the stream has not registered.
	unregistered map[string]*module
	lastModule   *module

	// The place being read, for messages: kind.list.index.
	kind, list string
	index      int
	refusal    *Error
	repairs    []string

	// text collects the strings to keep; sealed is its final copy, made once the line is accepted.
	text   []byte
	sealed string
	values []value
	pairs  []pair

	application applicationLine
	module      moduleLine
	context     contextLine
	log         logLine
	counter     counterLine

	events  []event
	calls   []call
	tree    tree
	builder xpdata.MapBuilder
	slab    *slab.Slab
}

var readers = sync.Pool{New: func() any { return new(reader) }}

func acquireReader(line []byte, registry *registry, memory *slab.Slab) *reader {
	r := readers.Get().(*reader)
	r.scan.Reset(line, maxDepth)
	r.lineSize, r.registry, r.slab = len(line), registry, memory
	return r
}

func (r *reader) release() {
	if r.lineSize > maxPooledLine {
		return
	}
	r.scan.Reset(nil, 0)
	clear(r.events)
	r.tree.reset()
	r.registry, r.unregistered, r.lastModule, r.refusal, r.sealed = nil, nil, nil, nil, ""
	r.module, r.log, r.slab = moduleLine{}, logLine{}, nil
	r.repairs, r.text, r.values, r.pairs = r.repairs[:0], r.text[:0], r.values[:0], r.pairs[:0]
	r.events, r.calls = r.events[:0], r.calls[:0]
	readers.Put(r)
}

// readLine returns the kind of the line, if it has one, even with an error.
func (r *reader) readLine() (*lineKind, *Error) {
	r.scan.EnterObject()
	name, more := r.scan.NextKey()
	kind := kindNamed(name)
	if kind != nil {
		r.kind, r.list = kind.name, ""
		isObject := r.object("")
		r.require("", isObject)
		if isObject {
			kind.read(r)
		}
		_, more = r.scan.NextKey()
		if more {
			r.refuse("", linerule.UnknownKind, "must be the line's only key")
		}
	}
	for ; more; _, more = r.scan.NextKey() {
		r.scan.Skip()
	}
	r.scan.End()

	switch err := r.scan.Err(); {
	case err != nil && err.TooDeep:
		return kind, &Error{Reason: linerule.OverLimit, Rule: fmt.Sprintf("%v: the limit is %d levels", err, maxDepth)}
	case err != nil:
		return kind, &Error{Reason: linerule.InvalidJSON, Rule: "invalid JSON: " + err.Error()}
	case kind == nil:
		return nil, &Error{Reason: linerule.UnknownKind, Field: linerule.Quotable(name), Rule: "unknown kind of line: expected " + lineKinds}
	}
	return kind, r.refusal
}

// refuse records why the line is refused. The first fault is the one reported.
func (r *reader) refuse(field, reason, rule string) {
	if r.refusal != nil {
		return
	}
	path := r.kind
	if r.list != "" {
		path += "." + r.list + "." + strconv.Itoa(r.index)
	}
	r.refusal = &Error{Reason: reason, Field: strings.TrimSuffix(path+"."+field, "."), Rule: rule}
}

func (r *reader) refuseOver(field string, limit int, unit string) {
	if r.refusal == nil {
		r.refuse(field, linerule.OverLimit, fmt.Sprintf("must have at most %d %s", limit, unit))
	}
}

func (r *reader) require(field string, present bool) {
	if !present {
		r.refuse(field, linerule.Missing, "is required")
	}
}

func (r *reader) repair(reason string) { r.repairs = append(r.repairs, reason) }

// skipMistyped skips a value that is not of the wanted type, and refuses the line unless it is null.
func (r *reader) skipMistyped(field, wanted string) {
	if r.scan.Peek() != jsonscan.Null && r.refusal == nil {
		r.refuse(field, linerule.WrongType, "must be of type "+wanted)
	}
	r.scan.Skip()
}

// object enters an object, if that is what comes.
func (r *reader) object(field string) bool {
	if r.scan.Peek() != jsonscan.Object {
		r.skipMistyped(field, "object")
		return false
	}
	r.scan.EnterObject()
	return true
}

// array enters an array, if that is what comes.
func (r *reader) array(field string) bool {
	if r.scan.Peek() != jsonscan.Array {
		r.skipMistyped(field, "array")
		return false
	}
	r.scan.EnterArray()
	return true
}

// objects reads a list of objects. It enters each, and leaves its members to read.
func (r *reader) objects(field string, limit int, read func(*reader)) {
	entered := r.array(field)
	if !entered {
		return
	}
	for r.index = 0; r.scan.NextElement(); r.index++ {
		if r.index == limit {
			r.refuseOver(field, limit, "items")
		}
		r.list = field
		if r.refusal != nil {
			r.scan.Skip()
		} else {
			isObject := r.object("")
			r.require("", isObject)
			if isObject {
				read(r)
			}
		}
		r.list = ""
	}
}

// rawString returns a string that is valid until the reader's release.
func (r *reader) rawString(field string) ([]byte, bool) {
	if r.scan.Peek() != jsonscan.String {
		r.skipMistyped(field, "string")
		return nil, false
	}
	return r.scan.ReadString(), true
}

// bounded is rawString with a length in characters.
func (r *reader) bounded(field string, limit int) ([]byte, bool) {
	text, ok := r.rawString(field)
	if len(text) > limit && utf8.RuneCount(text) > limit {
		r.refuse(field, linerule.TooLong, fmt.Sprintf("must have at most %d characters", limit))
	}
	return text, ok
}

// name reads a name or an id, which cannot be empty.
func (r *reader) name(field string) []byte {
	text, ok := r.bounded(field, maxNameLength)
	if ok && len(text) == 0 {
		r.refuse(field, linerule.InvalidValue, "must not be empty")
	}
	return text
}

func (r *reader) string(field string) extent {
	text, _ := r.rawString(field)
	return r.saveText(text)
}

// label reads a string, or a number as it is written.
func (r *reader) label(field string) extent {
	switch r.scan.Peek() {
	case jsonscan.String:
		return r.saveText(r.scan.ReadString())
	case jsonscan.Number:
		return r.saveText(r.scan.ReadNumber().Text)
	}
	r.skipMistyped(field, "string or number")
	return extent{}
}

func (r *reader) boolean(field string) (value, present bool) {
	if r.scan.Peek() != jsonscan.Bool {
		r.skipMistyped(field, "boolean")
		return false, false
	}
	return r.scan.ReadBool(), true
}

// absent stands for a missing number where none may be negative.
const absent = -1

// nonNegative reads an integer from 0 to limit, or returns absent.
func (r *reader) nonNegative(field string, limit int64) int64 {
	if n, ok := r.integer(field, 0, limit); ok {
		return n
	}
	return absent
}

func (r *reader) eventID() (int64, bool) { return r.integer("id", math.MinInt64, math.MaxInt64) }

func (r *reader) integer(field string, least, most int64) (int64, bool) {
	if n, ok := r.scan.ReadDigits(); ok {
		if n >= least && n <= most {
			return n, true
		}
		return r.unusualInteger(field, jsonscan.Numeral{Int: n, IsInt: true}, least, most)
	}
	if r.scan.Peek() != jsonscan.Number {
		r.skipMistyped(field, "integer")
		return 0, false
	}
	n := r.scan.ReadNumber()
	if n.IsInt && n.Int >= least && n.Int <= most {
		return n.Int, true
	}
	return r.unusualInteger(field, n, least, most)
}

// unusualInteger takes 1.0 and 1e3, as JSON Schema does.
func (r *reader) unusualInteger(field string, n jsonscan.Numeral, least, most int64) (int64, bool) {
	whole := !n.NonFinite
	if bytes.ContainsAny(n.Text, "eE") {
		f := n.Float()
		whole = f == math.Trunc(f)
		n.Int, n.IsInt = int64(f), f >= math.MinInt64 && f < math.MaxInt64
	} else if digits, fraction, ok := bytes.Cut(n.Text, []byte(".")); ok {
		whole = len(bytes.Trim(fraction, "0")) == 0
		n, _ = jsonscan.ParseNumber(digits)
	}
	switch {
	case !whole:
		r.refuse(field, linerule.Fraction, "must be of type integer")
	case !n.IsInt || n.Int < least || n.Int > most:
		r.refuse(field, linerule.OutOfRange, fmt.Sprintf("must be from %d to %d", least, most))
	default:
		return n.Int, true
	}
	return 0, false
}
