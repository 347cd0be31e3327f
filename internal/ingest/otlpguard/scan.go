package otlpguard

import (
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/spanfold/spanfold/internal/ingest/jsonscan"
)

// Format is the encoding of a request.
type Format int

// The encodings of OTLP.
const (
	Protobuf Format = iota
	JSON
)

// What pdata takes for the parts of a request, in bytes and beside their text, rounded up.
const (
	itemCost    = 320 // a span, log record or data point
	elementCost = 160 // any other element of a list: an attribute, an event, a resource
	numberCost  = 16  // a bucket's count or bound, in a list that grows by doubling
)

// pdata's decoders recurse without a limit. 100 messages is the limit of most protobuf libraries,
// and JSON may have an array around each of them.
const (
	maxProtobufDepth = 100
	maxJSONDepth     = 2 * maxProtobufDepth
)

// tally counts a request's items and estimates its decoded size. A scan stops as soon as either passes its limit.
type tally struct {
	items, maxItems int
	bytes, maxBytes int
}

func (t *tally) exceeded() bool { return t.items > t.maxItems || t.bytes > t.maxBytes }

func (t *tally) add(cost int) {
	t.bytes += cost
	if cost == itemCost {
		t.items++
	}
}

func (t *tally) scanProtobuf(fields message, data []byte, depth int) error {
	if depth > maxProtobufDepth {
		return fmt.Errorf("%w: its messages nest more than %d deep", ErrTooLarge, maxProtobufDepth)
	}
	for len(data) > 0 && !t.exceeded() {
		number, wireType, tagSize := protowire.ConsumeTag(data)
		if tagSize < 0 {
			return invalidProtobuf(protowire.ParseError(tagSize).Error())
		}
		if wireType == protowire.StartGroupType {
			return invalidProtobuf("OTLP has no groups")
		}
		data = data[tagSize:]
		size := protowire.ConsumeFieldValue(number, wireType, data)
		if size < 0 {
			return invalidProtobuf(protowire.ParseError(size).Error())
		}
		if err := t.scanField(fields.field(number), wireType, data[:size], depth); err != nil {
			return err
		}
		data = data[size:]
	}
	return nil
}

func (t *tally) scanField(f field, wireType protowire.Type, value []byte, depth int) error {
	if wireType != protowire.BytesType {
		t.add(f.cost)
		return nil
	}
	content, _ := protowire.ConsumeBytes(value)
	if f.packedSize > 0 {
		t.bytes += len(content) / f.packedSize * f.cost
		return nil
	}
	t.add(f.cost)
	if f.message == nil {
		return nil
	}
	return t.scanProtobuf(*f.message, content, depth+1)
}

func invalidProtobuf(problem string) error {
	return fmt.Errorf("%w: invalid protobuf: %s", ErrMalformed, problem)
}

// scanJSON needs no schema: JSON shows its lists, and names the ones that hold items.
func (t *tally) scanJSON(data []byte) error {
	var scan jsonscan.Scanner
	scan.Reset(data, maxJSONDepth)
	t.scanJSONValue(&scan, elementCost)
	if t.exceeded() {
		return nil
	}
	scan.End()
	switch err := scan.Err(); {
	case err == nil:
		return nil
	case err.TooDeep:
		return fmt.Errorf("%w: its JSON nests more than %d deep", ErrTooLarge, maxJSONDepth)
	default:
		return fmt.Errorf("%w: invalid JSON: %w", ErrMalformed, err)
	}
}

// scanJSONValue moves past a value. If that is an array, each element has the given cost.
func (t *tally) scanJSONValue(scan *jsonscan.Scanner, cost int) {
	switch scan.Peek() {
	case jsonscan.Array:
		scan.EnterArray()
		for !t.exceeded() && scan.NextElement() {
			t.add(cost)
			t.scanJSONValue(scan, elementCost)
		}
	case jsonscan.Object:
		scan.EnterObject()
		for !t.exceeded() {
			name, ok := scan.NextKey()
			if !ok {
				return
			}
			t.scanJSONValue(scan, costOfElementsIn(name))
		}
	default:
		scan.Skip()
	}
}

func costOfElementsIn(member []byte) int {
	switch string(member) {
	case "spans", "logRecords", "log_records", "dataPoints", "data_points":
		return itemCost
	case "bucketCounts", "bucket_counts", "explicitBounds", "explicit_bounds":
		return numberCost
	}
	return elementCost
}
