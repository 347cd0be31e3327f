package record

import (
	"hash/maphash"
	"math"
	"slices"
	"strings"
	"sync"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// The attributes of a span or log record are stored in three parts. Its stack traces are one
// shared set, whatever they hold. What it has in common with its like is another. The rest (ids,
// URLs, timings) stays in its own row.

const (
	// minStackSize is the size from which a stack trace is worth a reference.
	minStackSize = 100
	// minCommon is the number of common attributes that is worth a reference.
	minCommon = 2
	// patternTrial is the number of items that a pattern sees before it counts. A rare kind of item
	// makes no set.
	patternTrial = 8
	// patternLife is the number of items after which a pattern starts over, so that one odd item
	// does not spoil it for good.
	patternLife = 1024
	// maxPatternAttributes is the most attributes that an item may have to be compared with others, which happens under a lock.
	maxPatternAttributes = 1024
	// maxPatternBytes and maxSetBytes bound the memory; past them, all is forgotten.
	maxPatternBytes = 4 << 20
	maxSetBytes     = 8 << 20
	entryBytes      = 96
)

// fingerprint stands for content in memory. Senders cannot aim at one: the seed is secret.
// A sum of fingerprints stands for their contents in any order.
type fingerprint uint64

var fingerprintSeed = maphash.MakeSeed()

func textPrint(s string) fingerprint { return fingerprint(maphash.String(fingerprintSeed, s)) }

func (f fingerprint) and(next fingerprint) fingerprint {
	return fingerprint(maphash.Comparable(fingerprintSeed, [2]fingerprint{f, next}))
}

// withValue extends f by all of v that jsonWriter writes.
func (f fingerprint) withValue(v pcommon.Value, depth int) fingerprint {
	kind := v.Type()
	f += fingerprint(kind)
	if depth > maxDepth {
		return f
	}
	switch kind {
	case pcommon.ValueTypeStr:
		return f.and(textPrint(v.Str()))
	case pcommon.ValueTypeInt:
		return f.and(fingerprint(v.Int()))
	case pcommon.ValueTypeDouble:
		return f.and(fingerprint(math.Float64bits(v.Double())))
	case pcommon.ValueTypeMap:
		f = f.and(fingerprint(v.Map().Len()))
		for key, member := range v.Map().All() {
			f = f.and(textPrint(key)).withValue(member, depth+1)
		}
		return f
	case pcommon.ValueTypeSlice:
		f = f.and(fingerprint(v.Slice().Len()))
		for _, item := range v.Slice().All() {
			f = f.withValue(item, depth+1)
		}
		return f
	default:
		return f.and(textPrint(v.AsString()))
	}
}

type part uint8

const (
	ownPart part = iota
	commonPart
	stackPart
)

type attribute struct {
	key     string
	value   pcommon.Value
	content fingerprint
	part    part
}

// pattern is what the items of one kind have had in common. An attribute that differs once stays
// out until the pattern starts over. So a pattern yields few sets, however the values combine.
type pattern struct {
	// contents is sorted: some agents send their headers in any order.
	contents []fingerprint
	uses     int
}

// knownSet is a set that has been encoded before.
type knownSet struct {
	AttributeSet
	lossy bool
}

// sharing learns which attributes repeat. What it forgets costs only space. The zero value is
// ready, and safe for concurrent use.
type sharing struct {
	mu       sync.Mutex
	patterns boundedMap[*pattern]
	// seenOnce has recent kinds that have no pattern yet. Without it, statements with literals would crowd out all others.
	seenOnce [1 << 14]fingerprint
	// sets spares repeated attributes their encoding and their cryptographic hash.
	sets boundedMap[knownSet]
}

type boundedMap[V any] struct {
	entries map[fingerprint]V
	bytes   int
}

func (m *boundedMap[V]) put(key fingerprint, value V, size, limit int) {
	size += entryBytes
	if size > limit {
		return
	}
	if m.entries == nil || m.bytes+size > limit {
		m.entries, m.bytes = map[fingerprint]V{}, 0
	}
	m.entries[key] = value
	m.bytes += size
}

// markCommon marks the attributes that equal those of earlier items of the same kind. kinds go from
// narrow to wide, and the first whose pattern has seen patternTrial items decides.
func (s *sharing) markCommon(attributes []attribute, kinds ...fingerprint) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, kind := range kinds {
		if p := s.patterns.entries[kind]; p != nil {
			if p.match(attributes) {
				return
			}
			continue
		}
		if last := &s.seenOnce[kind%fingerprint(len(s.seenOnce))]; *last != kind {
			*last = kind
			continue
		}
		p := &pattern{uses: 1, contents: make([]fingerprint, 0, len(attributes))}
		p.restart(attributes)
		s.patterns.put(kind, p, 8*len(attributes), maxPatternBytes)
	}
}

func (p *pattern) restart(attributes []attribute) {
	p.contents = p.contents[:0]
	for i := range attributes {
		p.contents = append(p.contents, attributes[i].content)
	}
	slices.Sort(p.contents)
}

// match narrows the pattern to what the item has too. It marks those attributes, and reports true, if the pattern has seen enough items.
func (p *pattern) match(attributes []attribute) (counts bool) {
	p.uses++
	counts = p.uses >= patternTrial
	kept := make([]fingerprint, 0, 64)
	for i := range attributes {
		a := &attributes[i]
		if _, same := slices.BinarySearch(p.contents, a.content); same {
			kept = append(kept, a.content)
			if counts && a.part == ownPart {
				a.part = commonPart
			}
		}
	}
	if p.uses%patternLife == 0 {
		p.restart(attributes)
	} else if len(kept) < len(p.contents) {
		p.contents = append(p.contents[:0], kept...)
		slices.Sort(p.contents)
	}
	return counts
}

// splitAttributes encodes m without the processor's copy of a row. Items are most alike if they have
// the same keys, name and discriminators. Where those are rare, the keys and name do, or the keys.
func (b *builder) splitAttributes(name fingerprint, m pcommon.Map) Attributes {
	attributes := b.splitting[:0]
	var keys, variant fingerprint
	for key, value := range m.All() {
		if isRowAttribute(key) {
			continue
		}
		keyPrint := textPrint(key)
		a := attribute{key: key, value: value, content: keyPrint.withValue(value, 1)}
		if IsStack(key, value) {
			a.part = stackPart
		}
		if a.part == stackPart || isDiscriminator(key) {
			variant += a.content
		}
		keys += keyPrint
		attributes = append(attributes, a)
	}
	if len(attributes) >= minCommon && len(attributes) <= maxPatternAttributes {
		b.sharing.markCommon(attributes, keys.and(name).and(variant), keys.and(name), keys)
	}
	stored := Attributes{Common: b.shareSet(attributes, commonPart, minCommon), Stack: b.shareSet(attributes, stackPart, 1)}
	stored.Own = b.part(attributes, ownPart)
	clear(attributes)
	b.splitting = attributes
	return stored
}

// isDiscriminator reports whether the key tends to have a few values, which other attributes follow.
func isDiscriminator(key string) bool {
	switch key {
	case "db.query.text", "user_agent.original", "http.response.status_code", "exception.message", "elastic.context.page.url":
		return true
	}
	return false
}

// IsStack reports whether an attribute is a stack trace that is worth storing once.
func IsStack(key string, value pcommon.Value) bool {
	switch value.Type() {
	case pcommon.ValueTypeStr:
		if len(value.Str()) < minStackSize {
			return false
		}
	case pcommon.ValueTypeSlice, pcommon.ValueTypeMap:
	default:
		return false
	}
	return MayBeStack(key)
}

// MayBeStack reports whether an attribute of that name is stored among an item's stack traces, if it is large.
func MayBeStack(key string) bool {
	return strings.Contains(key, "stack") || strings.HasSuffix(key, "frames") || strings.Contains(key, ".cause")
}

// shareSet returns the id of the set of one part's attributes. If it has fewer than least, they
// become the item's own and the id is 0.
func (b *builder) shareSet(attributes []attribute, which part, least int) int64 {
	s := b.sharing
	var content fingerprint
	var count int
	for i := range attributes {
		if a := &attributes[i]; a.part == which {
			content += a.content
			count++
		}
	}
	if count < least {
		for i := range attributes {
			if a := &attributes[i]; a.part == which {
				a.part = ownPart
			}
		}
		return 0
	}
	s.mu.Lock()
	set, known := s.sets.entries[content]
	s.mu.Unlock()
	if known {
		b.lossy = b.lossy || set.lossy
		return share(b, &b.AttributeSets, set.ID, set.AttributeSet)
	}
	lossy := b.lossy
	b.lossy = false
	set.AttributeSet = b.shareAttributeSet(b.part(attributes, which))
	set.lossy = b.lossy
	b.lossy = lossy || set.lossy
	s.mu.Lock()
	s.sets.put(content, set, len(set.JSON), maxSetBytes)
	s.mu.Unlock()
	return set.ID
}

// part returns the attributes of one part as a JSON object.
func (w *jsonWriter) part(attributes []attribute, which part) string {
	w.raw("{")
	for i := range attributes {
		if a := &attributes[i]; a.part == which {
			w.key(a.key)
			w.value(a.value, 1)
		}
	}
	w.raw("}")
	return w.take()
}
