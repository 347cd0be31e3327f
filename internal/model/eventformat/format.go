// Package eventformat reads the parameter formats of app.telemetry events,
// such as "user;state{enum:1:open;2:closed}", and shows values by them.
package eventformat

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math"
	"net/netip"
	"strconv"
	"strings"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// IP is the format that shows a 32-bit number as an IPv4 address.
const IP = "ip"

const enumPrefix = "enum:"

// Param describes one parameter of an event.
type Param struct {
	Name   string
	Format string // what stands between the braces, or ""
}

// Parse returns the parameters that format describes, in their order. An
// unnamed one ("a;;c") keeps its place. Any text is a format: a brace left
// open reaches to the end.
func Parse(format string) []Param {
	var list []Param
	for _, param := range params(format) {
		list = append(list, param)
	}
	return list
}

// params yields each parameter with its index, and allocates nothing.
func params(format string) iter.Seq2[int, Param] {
	return func(yield func(int, Param) bool) {
		rest := strings.TrimSpace(format)
		for index := 0; rest != ""; index++ {
			var param Param
			param, rest = cutParam(rest)
			if !yield(index, param) {
				return
			}
		}
	}
}

func cutParam(format string) (param Param, rest string) {
	end := 0
	for end < len(format) && format[end] != ';' && format[end] != '{' {
		end++
	}
	param.Name, rest = strings.TrimSpace(format[:end]), format[end:]
	if inner, ok := strings.CutPrefix(rest, "{"); ok {
		inner, rest, _ = strings.Cut(inner, "}")
		param.Format = strings.TrimSpace(inner)
	}
	_, rest, _ = strings.Cut(rest, ";")
	return param, rest
}

// Show returns a value as its format presents it: an enum's label, or an
// address for IP. Any other format, fsc:* included, shows the value raw, and
// so does a value that the format does not cover.
func Show(format string, value pcommon.Value) string {
	if value.Type() == pcommon.ValueTypeStr && format == "" {
		return value.Str()
	}
	return string(appendValue(nil, format, value, math.MaxInt))
}

// appendValue appends what Show returns, but at most limit bytes of a text.
func appendValue(out []byte, format string, value pcommon.Value, limit int) []byte {
	start := len(out)
	switch value.Type() {
	case pcommon.ValueTypeInt:
		number := value.Int()
		if strings.EqualFold(format, IP) && number >= math.MinInt32 && number <= math.MaxUint32 {
			var address [4]byte
			binary.BigEndian.PutUint32(address[:], uint32(number)) // a signed 32-bit column holds the upper addresses as negative numbers
			return netip.AddrFrom4(address).AppendTo(out)
		}
		out = strconv.AppendInt(out, number, 10)
	default:
		out = appendText(out, value.AsString(), limit)
	}
	if label, ok := enumLabel(format, out[start:]); ok {
		return appendText(out[:start], label, limit)
	}
	return out
}

func appendText(out []byte, text string, limit int) []byte {
	return append(out, text[:min(len(text), limit)]...)
}

// enumLabel looks a value up in a format such as "enum:1:open;2:closed".
func enumLabel(format string, value []byte) (string, bool) {
	entries, ok := strings.CutPrefix(format, enumPrefix)
	if !ok {
		return "", false
	}
	for entry := range strings.SplitSeq(entries, ";") {
		if key, label, ok := strings.Cut(entry, ":"); ok && strings.TrimSpace(key) == string(value) {
			return strings.TrimSpace(label), true
		}
	}
	return "", false
}

// Check returns what is wrong with an enum format, whose values must be whole numbers if they
// stand for integers. Any other format is free text.
func Check(format string, integers bool) error {
	entries, ok := strings.CutPrefix(format, enumPrefix)
	if !ok {
		return nil
	}
	listed := map[string]bool{}
	for entry := range strings.SplitSeq(entries, ";") {
		key, _, hasLabel := strings.Cut(entry, ":")
		key = strings.TrimSpace(key)
		switch {
		case key == "" && !hasLabel:
			continue
		case !hasLabel:
			return fmt.Errorf("an enum lists values and labels as in enum:1:open;2:closed, and %q has no colon", key)
		case listed[key]:
			return fmt.Errorf("the enum lists the value %q twice", key)
		case integers && !isDecimal(key):
			return fmt.Errorf("the enum's value %q is no integer in plain decimal digits, so it would never apply", key)
		}
		listed[key] = true
	}
	if len(listed) == 0 {
		return errors.New("the enum is empty; list values and labels as in enum:1:open;2:closed")
	}
	return nil
}

// isDecimal reports whether text is an integer as appendValue writes it.
func isDecimal(text string) bool {
	number, err := strconv.ParseInt(text, 10, 64)
	return err == nil && strconv.FormatInt(number, 10) == text
}

// Values returns the values that an enum format shows as label.
func Values(format, label string) []string {
	var values []string
	if entries, ok := strings.CutPrefix(format, enumPrefix); ok {
		for entry := range strings.SplitSeq(entries, ";") {
			if key, shown, ok := strings.Cut(entry, ":"); ok && strings.TrimSpace(shown) == label {
				values = append(values, strings.TrimSpace(key))
			}
		}
	}
	return values
}
