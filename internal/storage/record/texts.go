package record

import (
	"bytes"

	"github.com/valyala/fastjson"
	"go.opentelemetry.io/collector/pdata/pcommon"
)

// EachText calls each for the values in a JSON object of attributes, as [storage.AttributeCondition]
// sees them: as text, and a list item by item. Its arguments are valid until it returns.
func (d *Decoder) EachText(document []byte, each func(key, text []byte)) error {
	d.parse(document).GetObject().Visit(func(key []byte, value *fastjson.Value) {
		if value.Type() != fastjson.TypeArray {
			each(key, d.text(value))
			return
		}
		for _, item := range value.GetArray() {
			each(key, d.text(item))
		}
	})
	return d.takeError()
}

// text gives what pcommon.Value.AsString would, and spares the usual values their decoding.
func (d *Decoder) text(value *fastjson.Value) []byte {
	switch value.Type() {
	case fastjson.TypeString:
		return value.GetStringBytes()
	case fastjson.TypeNumber, fastjson.TypeTrue, fastjson.TypeFalse:
		d.number = value.MarshalTo(d.number[:0])
		if value.Type() != fastjson.TypeNumber || !bytes.ContainsAny(d.number, ".eE") {
			return d.number
		}
	default:
	}
	decoded := pcommon.NewValueEmpty()
	d.value(decoded, value)
	return []byte(decoded.AsString())
}
