package xmlfile

import (
	"bytes"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

// FuzzParse holds that mending a file moves no line, and that an error or an
// element names a line that the file has.
func FuzzParse(f *testing.F) {
	for _, text := range []string{
		"", "text", "<a", "<a></b>", `<a b="1" B="2"/>`, "<?xml version=”1.0”\n?>\n<a b=”x “y” z”\u00a0c=‘\n’/>",
		`<a b='"' x:c="&lt;">t<![CDATA[<“]]><!-- ” --></a><b/>`, `<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>`,
		"<?xml encoding='koi8-r'?><a b='\xc1'/>", "\xff\xfe<\x00a\x00/\x00>\x00",
	} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		text, _ := toUTF8(content) // with an error there is no text, and Parse names no line
		lines := 1 + bytes.Count(text, []byte("\n"))
		require.Equal(t, lines, 1+bytes.Count(straighten(text), []byte("\n")))
		elements, err := Parse(content)
		if err != nil {
			var fault *textfile.Error
			require.ErrorAs(t, err, &fault)
			require.LessOrEqual(t, fault.Line, lines, fault.Cause)
		}
		for len(elements) > 0 {
			e := elements[0]
			elements = append(elements[1:], e.Children...)
			require.True(t, 1 <= e.Line && max(e.Line, e.TextLine) <= lines, "%+v", e)
			for _, attribute := range e.Attributes {
				require.True(t, utf8.ValidString(attribute.Value))
				require.Equal(t, attribute.Value, e.Get(attribute.Name))
			}
		}
	})
}
