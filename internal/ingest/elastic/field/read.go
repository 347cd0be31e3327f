package field

import (
	"iter"

	"github.com/spanfold/spanfold/internal/ingest/elastic/staging"
	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// Read reads the next value, of the given kind, as f describes it. The result
// is absent if the value is null, was set aside, or has gone to its
// destination piece by piece.
func (r *Reader) Read(f *Field, kind jsonscan.Kind) staging.Value {
	var v staging.Value
	switch {
	case kind&anyKind == 0:
		r.Scan.Skip()
		return v
	case kind&f.Kinds == 0:
		v = r.readMistyped(f, kind)
	case f.Read != nil:
		v = f.Read(r, f)
	case f.Members != nil:
		v = r.ReadMembers(f)
	case f.Each != nil && kind == jsonscan.Array:
		v = r.ReadElements(f)
	case f.Each != nil:
		v = r.readDictionary(f)
	case f.Verbatim && f.slot == NoSlot:
		r.skip(f)
	case kind == jsonscan.String:
		v = r.checkText(f, r.Scan.ReadString())
	case kind == jsonscan.Number && f.Kinds&jsonscan.Bool == 0:
		v = r.readNumber(f)
	default:
		v = r.readFree(f, 0)
	}
	if f.Convert != nil && v.Present() {
		return f.Convert(r, f, v)
	}
	return v
}

// readNumber has a short cut for the usual case: a few digits, which no rule can refuse.
func (r *Reader) readNumber(f *Field) staging.Value {
	switch {
	case f.Minimum > 0:
	case f.Whole:
		if n, ok := r.Scan.ReadDigits(); ok {
			return staging.IntOf(n)
		}
	default:
		if x, ok := r.Scan.ReadDecimal(); ok {
			return staging.FloatOf(x)
		}
	}
	return r.checkNumber(f, r.Scan.ReadNumber())
}

// readPlain is a short cut for the usual string, which is too short for any limit.
// It is absent, and has read nothing, for all other values.
func (r *Reader) readPlain() staging.Value {
	start := len(r.Text)
	length, ok := r.Scan.ReadPlain(r.Text[start:min(cap(r.Text), start+MaxKeywordLength)])
	if !ok {
		return staging.Value{}
	}
	r.Text = r.Text[:start+length]
	return r.TextSince(start)
}

// ReadText reads a string that has no rule.
func (r *Reader) ReadText() staging.Value {
	if v := r.readPlain(); v.Present() {
		return v
	}
	return r.TextOf(r.Scan.ReadString())
}

// ReadMembers reads an object with known keys.
func (r *Reader) ReadMembers(f *Field) staging.Value {
	var result staging.Value
	if f.InValue {
		result.Kind = staging.MapValue
	}
	var seen uint64
	r.Scan.EnterObject()
	for at := f.start; ; {
		member := r.order[at]
		if member == nil || !r.Scan.SkipKey(&member.written) {
			name, ok := r.Scan.NextKey()
			if !ok {
				break
			}
			member = f.index.find(name)
			if member == nil {
				r.readUnknown(f, name, &result)
				continue
			}
			r.order[at] = member
		}
		at = member.after
		var v staging.Value
		if member.plainText {
			v = r.readPlain()
		}
		if v.Present() {
			seen |= member.bit
		} else {
			kind := r.Scan.Peek()
			if kind != jsonscan.Null {
				seen |= member.bit
			}
			v = r.Read(member, kind)
		}
		switch {
		case !v.Present():
		case f.InValue:
			r.AppendItem(&result, r.StringOf(member.Spelling).At, v)
		default:
			r.store(member, v)
		}
	}
	if seen&f.required != f.required || (f.alternatives != 0 && seen&f.alternatives == 0) {
		r.missing(f, seen)
	}
	return result
}

func (r *Reader) store(f *Field, v staging.Value) {
	if f.rank == staging.RankField || !r.Slots[f.slot].Present() {
		r.Slots[f.slot] = v // also for NoSlot, which nothing reads: writing is quicker than checking
	}
	if f.Key.Name != "" {
		r.Put(r.setFor(f), &f.Key, v, f.rank)
	}
}

// ReadElement reads an element of the array f, where null is not allowed.
func (r *Reader) ReadElement(f *Field) staging.Value {
	kind := r.Scan.Peek()
	if kind == jsonscan.Null {
		r.WrongType(f.Each)
	}
	return r.Read(f.Each, kind)
}

// ReadElements reads an array, and returns the usable elements as a list.
func (r *Reader) ReadElements(f *Field) staging.Value {
	list := staging.Value{Kind: staging.ListValue}
	for r.Scan.EnterArray(); r.Scan.NextElement(); {
		if v := r.ReadElement(f); v.Present() {
			r.AppendItem(&list, staging.Extent{}, v)
		}
	}
	return list
}

// EachFreeKey iterates over an object with free keys, keeping the path right.
// The loop's body must read the value.
func (r *Reader) EachFreeKey(yield func([]byte) bool) {
	level := len(r.FreeKeys)
	r.Scan.EnterObject()
	for name, ok := r.Scan.NextKey(); ok; name, ok = r.Scan.NextKey() {
		r.FreeKeys = append(r.FreeKeys[:level], name)
		if !yield(name) {
			break
		}
	}
	r.FreeKeys = r.FreeKeys[:level]
}

// EachPredictedKey is EachFreeKey, and also gives the attribute of a key that [Field.PredictKeys] has named, or nil.
func (r *Reader) EachPredictedKey(f *Field) iter.Seq2[[]byte, *staging.Key] {
	return func(yield func([]byte, *staging.Key) bool) {
		level := len(r.FreeKeys)
		r.Scan.EnterObject()
		for at := f.start; ; {
			var name []byte
			member := r.order[at]
			if member != nil && r.Scan.SkipKey(&member.written) {
				name = r.Scan.Skipped(&member.written)
			} else {
				var ok bool
				if name, ok = r.Scan.NextKey(); !ok {
					break
				}
				member = f.index.find(name)
			}
			var attribute *staging.Key
			if member != nil {
				r.order[at], at, attribute = member, member.after, &member.Key
			}
			r.FreeKeys = append(r.FreeKeys[:level], name)
			if !yield(name, attribute) {
				break
			}
		}
		r.FreeKeys = r.FreeKeys[:level]
	}
}

func (r *Reader) readDictionary(f *Field) staging.Value {
	var result staging.Value
	if f.InValue {
		result.Kind = staging.MapValue
	}
	for name := range r.EachFreeKey {
		switch v := r.Read(f.Each, r.Scan.Peek()); {
		case !v.Present():
		case f.Spread:
			k := r.PrefixedKey(f.Key.Name, name)
			r.Put(r.setFor(f), &k, v, staging.RankField)
		default:
			r.AppendItem(&result, r.TextOf(f.longKey(name)).At, v)
		}
	}
	return result
}

func (f *Field) longKey(name []byte) []byte {
	if long, ok := f.LongKeys[string(name)]; ok {
		return []byte(long)
	}
	return name
}

// readFree reads a value of any shape, which is or lies in a value of f.
func (r *Reader) readFree(f *Field, depth int) staging.Value {
	switch kind := r.Scan.Peek(); {
	case kind == jsonscan.String:
		return r.ReadText()
	case kind == jsonscan.Number:
		return r.freeNumber(f, r.Scan.ReadNumber())
	case kind == jsonscan.Bool:
		return staging.BoolOf(r.Scan.ReadBool())
	case kind != jsonscan.Array && kind != jsonscan.Object:
		r.Scan.Skip()
		return staging.Value{Kind: staging.NullValue}
	case depth == MaxValueDepth:
		return r.readAsJSON(f)
	case kind == jsonscan.Array:
		list := staging.Value{Kind: staging.ListValue}
		for r.Scan.EnterArray(); r.Scan.NextElement(); {
			r.AppendItem(&list, staging.Extent{}, r.readFree(f, depth+1))
		}
		return list
	}
	members := staging.Value{Kind: staging.MapValue}
	r.Scan.EnterObject()
	for name, ok := r.Scan.NextKey(); ok; name, ok = r.Scan.NextKey() {
		at := r.TextOf(name).At
		r.AppendItem(&members, at, r.readFree(f, depth+1))
	}
	return members
}

// skip moves past a value that is or lies in a value of f.
func (r *Reader) skip(f *Field) {
	before := r.Scan.NonFinite()
	r.Scan.Skip()
	if r.Scan.NonFinite() != before {
		r.NotFinite(f)
	}
}

func (r *Reader) readAsJSON(f *Field) staging.Value {
	mark := r.Scan.Mark()
	r.skip(f)
	return r.JSONSince(mark)
}

// JSONSince returns the JSON text that was read since mark.
func (r *Reader) JSONSince(mark jsonscan.Mark) staging.Value {
	start := len(r.Text)
	r.Text = r.Scan.AppendSince(r.Text, mark)
	return r.TextSince(start)
}
