package summary

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/histogram"
)

// A blob is a stored format. It starts with blobVersion and its header, and then has its groups:
//
//	header   the names of the dimensions; then the names of the measures, or the keys of the calls
//	group    the minute within the bucket, the dimensions' values, the counts, and the payload
//	payload  each measure's moments and histogram, or for each key of a call its index and totals
//
// Texts, lists, values and payloads start with their length. Numbers are varints, and floats as package histogram writes them.
const blobVersion = 1

var errMalformed = errors.New("a stored summary is malformed")

func appendInt(data []byte, n int64) []byte { return binary.AppendUvarint(data, uint64(n)) }

func appendBytes[T string | []byte](data []byte, bytes T) []byte {
	return append(appendInt(data, int64(len(bytes))), bytes...)
}

func appendFloats(data []byte, numbers ...float64) []byte {
	for _, x := range numbers {
		data = histogram.AppendFloat(data, x)
	}
	return data
}

// reader takes a blob apart. After the first fault it gives zeros, and malformed is set.
type reader struct {
	rest      []byte
	malformed bool
}

func (r *reader) take(size int) []byte {
	if size < 0 || size > len(r.rest) {
		r.rest, r.malformed = nil, true
		return nil
	}
	taken := r.rest[:size]
	r.rest = r.rest[size:]
	return taken
}

// skip is for a decoder's size, which is not positive if it failed.
func (r *reader) skip(size int) {
	if size <= 0 {
		size = -1
	}
	r.take(size)
}

func (r *reader) int() int64 {
	n, size := binary.Uvarint(r.rest)
	r.skip(size)
	return int64(n)
}

func (r *reader) float() float64 {
	x, size := histogram.ReadFloat(r.rest)
	r.skip(size)
	return x
}

func (r *reader) bytes() []byte { return r.take(int(r.int())) }

func (r *reader) more() bool { return len(r.rest) > 0 }

func (r *reader) err() error {
	if r.malformed {
		return errMalformed
	}
	return nil
}

// A dimension's value starts with one of these.
const (
	tagNull = iota
	tagOverflow
	tagFalse
	tagTrue
	tagInteger
	tagText
)

// dimension is a group's value of a column. One that overflowed stands for many, and reads as [storage.Other].
type dimension struct {
	storage.Value
	overflowed bool
}

var overflow = dimension{Value: storage.TextValue(storage.Other), overflowed: true}

// maxDimensionBytes is the longest text that a summary keeps apart.
const maxDimensionBytes = 2048

func appendDimension(data []byte, d dimension) []byte {
	switch v := d.Value; {
	case d.overflowed || len(v.Text()) > maxDimensionBytes:
		return append(data, tagOverflow)
	case v.IsNull():
		return append(data, tagNull)
	case v == storage.BoolValue(false):
		return append(data, tagFalse)
	case v == storage.BoolValue(true):
		return append(data, tagTrue)
	case v == storage.IntValue(v.Int()):
		return appendInt(append(data, tagInteger), v.Int())
	default:
		return appendBytes(append(data, tagText), v.Text())
	}
}

func encodeDimensions(dimensions []dimension) string {
	var data []byte
	for _, d := range dimensions {
		data = appendDimension(data, d)
	}
	return string(data)
}

func decodeDimensions(data []byte) (dimensions []dimension) {
	for r := (reader{rest: data}); r.more(); {
		var d dimension
		switch tag := r.int(); tag {
		case tagOverflow:
			d = overflow
		case tagFalse, tagTrue:
			d.Value = storage.BoolValue(tag == tagTrue)
		case tagInteger:
			d.Value = storage.IntValue(r.int())
		case tagText:
			d.Value = storage.TextValue(string(r.bytes()))
		}
		dimensions = append(dimensions, d)
	}
	return dimensions
}

func appendNames(data []byte, columns []*storage.Column, suffix func(*storage.Column) string) []byte {
	var names []byte
	for _, column := range columns {
		names = appendBytes(names, column.Name+suffix(column))
	}
	return appendBytes(data, names)
}

func decodeNames(data []byte) (names []string) {
	for r := (reader{rest: data}); r.more(); {
		names = append(names, string(r.bytes()))
	}
	return names
}

// withDistribution ends the name of a measure that has a histogram. No column's name has a control character.
const withDistribution = "\x01"

func appendCallKey(data []byte, key model.CallKey) []byte {
	kind := int64(key.Type) << 1
	if key.ToService {
		kind++
	}
	return appendBytes(appendBytes(appendInt(data, kind), key.Callee), key.Statement)
}

func decodeCallKeys(data []byte) (keys []model.CallKey) {
	for r := (reader{rest: data}); r.more(); {
		kind := r.int()
		key := model.CallKey{Type: model.CallType(kind >> 1), ToService: kind&1 != 0}
		key.Callee = string(r.bytes())
		key.Statement = string(r.bytes())
		keys = append(keys, key)
	}
	return keys
}

func (m *measured) append(data []byte) []byte {
	data = appendInt(data, m.count)
	if m.count == 0 {
		return data
	}
	return appendBytes(appendFloats(data, m.sum, m.min, m.max), m.distribution.Append(nil))
}

// mergeInto reads one measure. With nil it only skips it.
func (r *reader) mergeInto(m *measured, withDistribution bool) {
	read := moments{count: r.int()}
	if read.count == 0 {
		return
	}
	read.sum = r.float()
	read.min = r.float()
	read.max = r.float()
	bins := r.bytes()
	if m == nil {
		return
	}
	m.add(read)
	if withDistribution && m.distribution.MergeEncoded(bins) != nil {
		r.malformed = true
	}
}

func (e example) append(data []byte) []byte {
	if e.span == [8]byte{} {
		return append(data, 0)
	}
	return appendFloats(append(append(append(data, 1), e.trace[:]...), e.span[:]...), e.ms)
}

func (r *reader) example() (e example) {
	if r.int() != 0 {
		copy(e.trace[:], r.take(len(e.trace)))
		copy(e.span[:], r.take(len(e.span)))
		e.ms = r.float()
	}
	return e
}

func (c *callTotals) append(data []byte) []byte {
	data = appendInt(appendInt(data, c.Stored), c.StoredFailed)
	data = appendFloats(data, c.StoredMS, c.Count, c.Failed, c.TotalMS, c.requests, c.calleeRequests)
	return appendBytes(c.failed.append(c.slowest.append(data)), c.durations.Append(nil))
}

// callTotals returns the histogram as it is stored, so that the caller can merge it where it belongs, or skip it.
func (r *reader) callTotals() (c callTotals, bins []byte) {
	c.Stored = r.int()
	c.StoredFailed = r.int()
	for _, field := range [...]*float64{&c.StoredMS, &c.Count, &c.Failed, &c.TotalMS, &c.requests, &c.calleeRequests} {
		*field = r.float()
	}
	c.slowest = r.example()
	c.failed = r.example()
	return c, r.bytes()
}

// blob is one that is being read.
type blob struct {
	reader
	bucket time.Time
	// dimensions has the encoded names, and contents those of the measures or the keys of the calls.
	dimensions, contents []byte
}

func openBlob(bucket time.Time, data []byte) (*blob, error) {
	b := &blob{reader: reader{rest: data}, bucket: bucket}
	if b.int() != blobVersion {
		return nil, errMalformed
	}
	b.dimensions = b.bytes()
	b.contents = b.bytes()
	return b, b.err()
}

// storedGroup is a group of a blob.
type storedGroup struct {
	start      time.Time
	dimensions []byte
	counts
	payload reader
}

func appendGroup(data []byte, key groupKey, c counts, payload []byte) []byte {
	data = appendBytes(appendInt(data, key.minute), key.dimensions)
	data = appendInt(appendInt(appendInt(data, c.stored), c.failed), c.withoutCalls)
	return appendBytes(appendFloats(data, c.weighted, c.weightedFailed), payload)
}

// eachGroup stops at the first error of each, or at a payload that each found malformed.
func (b *blob) eachGroup(each func(*storedGroup) error) error {
	var g storedGroup
	for b.more() {
		g.start = b.bucket.Add(time.Duration(b.int()) * time.Minute)
		g.dimensions = b.bytes()
		g.stored = b.int()
		g.failed = b.int()
		g.withoutCalls = b.int()
		g.weighted = b.float()
		g.weightedFailed = b.float()
		g.payload = reader{rest: b.bytes()}
		if b.malformed {
			break
		}
		if err := each(&g); err != nil {
			return err
		}
		b.malformed = g.payload.malformed
	}
	return b.err()
}

// eachCall reads the payload of a group of calls.
func (g *storedGroup) eachCall(keys []model.CallKey, each func(key model.CallKey, totals *callTotals, bins []byte) error) error {
	for g.payload.more() {
		index := uint64(g.payload.int())
		totals, bins := g.payload.callTotals()
		if g.payload.malformed || index >= uint64(len(keys)) {
			return errMalformed
		}
		if err := each(keys[index], &totals, bins); err != nil {
			return err
		}
	}
	return nil
}
