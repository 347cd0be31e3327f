package params

import (
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/storage"
)

// maxLinkedValue keeps addresses within what proxies take. It is in bytes.
const maxLinkedValue = 1000

// AttributeFilter returns the text of the filter that finds an attribute's value, or the first item of a list.
// ok is false if no address can name the key or the value.
func AttributeFilter(key string, value pcommon.Value) (text string, ok bool) {
	if value.Type() == pcommon.ValueTypeSlice && value.Slice().Len() > 0 {
		value = value.Slice().At(0)
	}
	text = value.AsString()
	isPlain := value.Type() != pcommon.ValueTypeMap && value.Type() != pcommon.ValueTypeSlice
	if !isPlain || checkKey(key) != nil || len(text) > maxLinkedValue || !storage.IsStorable(text) {
		return "", false
	}
	return EqualTo(storage.TextValue(text)), true
}
