package intake

import (
	"bytes"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// read reads the next value, of the given kind, as f describes it. The result
// is absent if the value is null, was set aside, or has gone to its
// destination piece by piece.
func (e *event) read(f *field, kind jsonscan.Kind) value {
	var v value
	switch {
	case kind&anyKind == 0:
		e.scan.Skip()
		return v
	case kind&f.kinds == 0:
		v = e.readMistyped(f, kind)
	case f.read != nil:
		v = f.read(e, f)
	case f.members != nil:
		v = e.readMembers(f)
	case f.each != nil && kind == jsonscan.Array:
		v = e.readElements(f)
	case f.each != nil:
		v = e.readDictionary(f)
	case f.verbatim && f.slot == noSlot:
		e.skip(f)
	case kind == jsonscan.String:
		v = e.checkText(f, e.scan.ReadString())
	case kind == jsonscan.Number && f.kinds&jsonscan.Bool == 0:
		v = e.readNumber(f)
	default:
		v = e.readFree(f, 0)
	}
	if f.convert != nil && v.present() {
		return f.convert(e, f, v)
	}
	return v
}

// readNumber has a short cut for the usual case: a few digits, which no rule can refuse.
func (e *event) readNumber(f *field) value {
	if f.minimum <= 0 {
		if n, ok := e.scan.ReadDigits(); ok && f.whole {
			return intOf(n)
		} else if ok {
			return floatOf(float64(n))
		}
	}
	return e.checkNumber(f, e.scan.ReadNumber())
}

// readPlain is a short cut for the usual string, which is too short for any limit.
// It is absent, and has read nothing, for all other values.
func (e *event) readPlain() value {
	start := len(e.text)
	length, ok := e.scan.ReadPlain(e.text[start:min(cap(e.text), start+maxKeywordLength)])
	if !ok {
		return value{}
	}
	e.text = e.text[:start+length]
	return e.textSince(start)
}

// readText reads a string that has no rule.
func (e *event) readText() value {
	if v := e.readPlain(); v.present() {
		return v
	}
	return e.textOf(e.scan.ReadString())
}

// readMembers reads an object with known keys.
func (e *event) readMembers(f *field) value {
	var result value
	if f.inValue {
		result.kind = mapValue
	}
	var seen uint64
	e.scan.EnterObject()
	for at := f.start; ; {
		member := e.order[at]
		if member == nil || !e.scan.SkipKey(&member.written) {
			name, ok := e.scan.NextKey()
			if !ok {
				break
			}
			if member = f.index.find(name); member == nil {
				e.readUnknown(f, name, &result)
				continue
			}
			e.order[at] = member
		}
		at = member.after
		var v value
		if member.plainText {
			v = e.readPlain()
		}
		if v.present() {
			seen |= member.bit
		} else {
			kind := e.scan.Peek()
			if kind != jsonscan.Null {
				seen |= member.bit
			}
			v = e.read(member, kind)
		}
		switch {
		case !v.present():
		case f.inValue:
			e.appendItem(&result, e.stringOf(member.spelling).at, v)
		default:
			e.store(member, v)
		}
	}
	if seen&f.required != f.required || (f.alternatives != 0 && seen&f.alternatives == 0) {
		e.missing(f, seen)
	}
	return result
}

func (e *event) store(f *field, v value) {
	if f.slot != noSlot && (f.rank == rankField || !e.slots[f.slot].present()) {
		e.slots[f.slot] = v
	}
	if f.key.name != "" {
		e.put(e.setFor(f), &f.key, v, f.rank)
	}
}

// readElement reads an element of the array f, where null is not allowed.
func (e *event) readElement(f *field) value {
	kind := e.scan.Peek()
	if kind == jsonscan.Null {
		e.wrongType(f.each)
	}
	return e.read(f.each, kind)
}

func (e *event) readElements(f *field) value {
	list := value{kind: listValue}
	for e.scan.EnterArray(); e.scan.NextElement(); {
		if v := e.readElement(f); v.present() {
			e.appendItem(&list, extent{}, v)
		}
	}
	return list
}

// eachFreeKey iterates over an object with free keys, keeping the path right.
// The loop's body must read the value.
func (e *event) eachFreeKey(yield func([]byte) bool) {
	level := len(e.freeKeys)
	e.scan.EnterObject()
	for name, ok := e.scan.NextKey(); ok; name, ok = e.scan.NextKey() {
		e.freeKeys = append(e.freeKeys[:level], name)
		if !yield(name) {
			break
		}
	}
	e.freeKeys = e.freeKeys[:level]
}

func (e *event) readDictionary(f *field) value {
	var result value
	if f.inValue {
		result.kind = mapValue
	}
	for name := range e.eachFreeKey {
		switch v := e.read(f.each, e.scan.Peek()); {
		case !v.present():
		case f.spread:
			k := e.prefixedKey(f.key.name, name)
			e.put(e.setFor(f), &k, v, rankField)
		default:
			e.appendItem(&result, e.textOf(f.longKey(name)).at, v)
		}
	}
	return result
}

func (f *field) longKey(name []byte) []byte {
	if long, ok := f.longKeys[string(name)]; ok {
		return []byte(long)
	}
	return name
}

// readBridgedAttributes reads otel.attributes. Keys under spanfold. are the
// processor's to write, so an agent's become labels.
func (e *event) readBridgedAttributes(f *field) value {
	for name := range e.eachFreeKey {
		v := e.read(f.each, e.scan.Peek())
		prefix := ""
		if len(name) == 0 || bytes.HasPrefix(name, []byte("spanfold.")) {
			prefix = labelPrefix
		}
		k := e.prefixedKey(prefix, name)
		e.put(&e.attributes, &k, v, rankBridged)
	}
	return value{}
}

// readFree reads a value of any shape, which is or lies in a value of f.
func (e *event) readFree(f *field, depth int) value {
	switch kind := e.scan.Peek(); {
	case kind == jsonscan.String:
		return e.readText()
	case kind == jsonscan.Number:
		return e.freeNumber(f, e.scan.ReadNumber())
	case kind == jsonscan.Bool:
		return boolOf(e.scan.ReadBool())
	case kind != jsonscan.Array && kind != jsonscan.Object:
		e.scan.Skip()
		return value{kind: nullValue}
	case depth == maxValueDepth:
		return e.readAsJSON(f)
	case kind == jsonscan.Array:
		list := value{kind: listValue}
		for e.scan.EnterArray(); e.scan.NextElement(); {
			e.appendItem(&list, extent{}, e.readFree(f, depth+1))
		}
		return list
	}
	members := value{kind: mapValue}
	e.scan.EnterObject()
	for name, ok := e.scan.NextKey(); ok; name, ok = e.scan.NextKey() {
		at := e.textOf(name).at
		e.appendItem(&members, at, e.readFree(f, depth+1))
	}
	return members
}

// skip moves past a value that is or lies in a value of f.
func (e *event) skip(f *field) {
	before := e.scan.NonFinite()
	e.scan.Skip()
	if e.scan.NonFinite() != before {
		e.notFinite(f)
	}
}

func (e *event) readAsJSON(f *field) value {
	mark := e.scan.Mark()
	e.skip(f)
	return e.jsonSince(mark)
}

func (e *event) jsonSince(mark jsonscan.Mark) value {
	start := len(e.text)
	e.text = e.scan.AppendSince(e.text, mark)
	return e.textSince(start)
}
