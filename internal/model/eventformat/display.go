package eventformat

import (
	"strings"
	"unicode/utf8"

	"go.opentelemetry.io/collector/pdata/pcommon"
)

// maxDisplayName is the length of a display name in bytes, at most.
const maxDisplayName = 512

const ellipsis = "…"

// DisplayName fills each {name} in template with the value of the parameter
// that format gives this name, as Show presents it. A parameter that was not
// sent is empty, and braces around anything else stay as they are. A result
// longer than maxDisplayName is cut, and ends in an ellipsis.
func DisplayName(template, format string, values pcommon.Slice) string {
	if len(template) <= maxDisplayName && strings.IndexByte(template, '{') < 0 {
		return template
	}
	// One byte past the limit shows that there is something to cut.
	const room = maxDisplayName + 1
	var buffer [128]byte
	out := buffer[:0]
	for template != "" && len(out) < room {
		var text, name string
		text, name, template = cutPlaceholder(template)
		out = appendText(out, text, room)
		if name == "" {
			continue
		}
		index, param := find(format, strings.TrimSpace(name[1:len(name)-1]))
		if index < 0 {
			out = appendText(out, name, room)
		} else if index < values.Len() {
			out = appendValue(out, param.Format, values.At(index), room)
		}
	}
	if len(out) > maxDisplayName {
		end := maxDisplayName - len(ellipsis)
		for end > 0 && !utf8.RuneStart(out[end]) {
			end--
		}
		out = append(out[:end], ellipsis...)
	}
	return string(out)
}

// cutPlaceholder splits template around its first placeholder, which keeps its braces.
func cutPlaceholder(template string) (text, placeholder, rest string) {
	end := strings.IndexByte(template, '}') + 1
	if end == 0 {
		return template, "", ""
	}
	start := strings.LastIndexByte(template[:end], '{')
	if start < 0 {
		start = end
	}
	return template[:start], template[start:end], template[end:]
}

func find(format, name string) (int, Param) {
	for index, param := range params(format) {
		if param.Name == name && name != "" {
			return index, param
		}
	}
	return -1, Param{}
}
