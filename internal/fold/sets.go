package fold

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
)

// maxDistinct is where the count of different values stops, and maxListed how many of them a list has.
const maxDistinct, maxListed = 10_000, 100

// A value of a set keeps its kind in Int, so that numbers sort as numbers and are written without quotes.
const (
	setNumber = iota
	setBoolean
	setText
)

func setValue(found any, length int) (Value, bool) {
	switch v := found.(type) {
	case int64:
		return Value{Int: setNumber, Float: float64(v), Str: strconv.FormatInt(v, 10)}, true
	case float64:
		if !isFinite(v) {
			return null, false
		}
		return Value{Int: setNumber, Float: v, Str: strconv.FormatFloat(v, 'f', -1, 64)}, true
	case bool:
		return Value{Int: setBoolean, Str: strconv.FormatBool(v)}, true
	}
	text, ok := asText(found)
	if !ok {
		return null, false
	}
	return Value{Int: setText, Str: cut(text, length)}, true
}

// differentValues returns a cell's values in order, each once. It drops the cell's repeats for good.
func (c *cell) differentValues() []hit {
	c.all = slices.DeleteFunc(c.all, func(h hit) bool { return h.value.Null })
	slices.SortFunc(c.all, func(a, b hit) int {
		return cmp.Or(cmp.Compare(a.value.Int, b.value.Int), cmp.Compare(a.value.Float, b.value.Float), strings.Compare(a.value.Str, b.value.Str))
	})
	c.all = slices.CompactFunc(c.all, func(a, b hit) bool { return a.value == b.value })
	c.all = c.all[:min(len(c.all), maxDistinct)]
	return c.all
}

func (c *cell) list() Value {
	values := c.differentValues()
	if len(values) == 0 {
		return null
	}
	text := bytes.NewBufferString("[")
	encoder := json.NewEncoder(text)
	encoder.SetEscapeHTML(false)
	for _, h := range values[:min(len(values), maxListed)] {
		if h.value.Int == setText {
			_ = encoder.Encode(h.value.Str) // never fails on a string
			text.Truncate(text.Len() - len("\n"))
		} else {
			text.WriteString(h.value.Str)
		}
		text.WriteByte(',')
	}
	text.Truncate(text.Len() - len(","))
	return Value{Str: text.String() + "]"}
}
