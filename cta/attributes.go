package cta

import (
	"go.opentelemetry.io/collector/pdata/pcommon"

	"github.com/spanfold/spanfold/internal/model"
)

// text returns the first of the attributes that is not empty.
func text(attributes pcommon.Map, keys ...string) string { return model.Text(attributes, keys...) }

// integer returns an attribute that is an integer.
func integer(attributes pcommon.Map, key string) (int64, bool) {
	if value, ok := attributes.Get(key); ok && value.Type() == pcommon.ValueTypeInt {
		return value.Int(), true
	}
	return 0, false
}

// list returns an attribute that is a slice.
func list(attributes pcommon.Map, key string) (pcommon.Slice, bool) {
	if value, ok := attributes.Get(key); ok && value.Type() == pcommon.ValueTypeSlice {
		return value.Slice(), true
	}
	return pcommon.Slice{}, false
}
