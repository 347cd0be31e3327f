package xmlfile

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

func TestParseBuildsATreeWithLines(t *testing.T) {
	elements, err := Parse([]byte("<?xml version=”1.0”\n?>\n<!-- it's <b x=”> -->\n<a xmlns='u' xmlns:p='v' p:q='1' X='1'>\n<b\n/>\n words</a><c/>"))
	require.NoError(t, err)
	assert.Equal(t, []*Element{
		{Name: "a", Line: 4, Attributes: []Attribute{{"X", "1"}}, Children: []*Element{{Name: "b", Line: 5}}, Text: "words", TextLine: 7},
		{Name: "c", Line: 7},
	}, elements)
	assert.Equal(t, "1", elements[0].Get("x"))
}

func TestParseTakesFilesAsPeopleSaveThem(t *testing.T) {
	wide, err := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(`<?xml version="1.0" encoding="UTF-8"?><a v="Maß" w="2"/>`)
	require.NoError(t, err)
	for content, want := range map[string]string{
		wide:                                                                 "Maß",
		"\ufeff<a\r\nv='Maß'\u00a0w='2'/>":                                   "Maß",
		"<a v=\x94Ma\xdf\x94 w=\x932\x94/>":                                  "Maß",
		`<a v=”” w=„2“/>`:                                                    "",
		`<a v=‘it’s’ w=’2’></a>`:                                             "it’s",
		`<a v="mixed” w="2"/>`:                                               "mixed",
		`<a v="say “x” y=“z”" w="2"/>`:                                       "say “x” y=“z”",
		`<a v='x == "y" > 1' w="2"/>`:                                        `x == "y" > 1`,
		`<a v=”x[”k”] == "y" or z” w=”2” />`:                                 `x[”k”] == "y" or z`,
		"<?xml version='1.0' encoding='UTF-16'?><a v='Maß' w='2'/>":          "Maß",
		"<?xml version='1.0' encoding='ISO-8859-1'?><a v='Maß' w='2'/>":      "Maß",
		"<?xml version='1.0' encoding='UTF-8'?><a v='Ma\xdf' w='2'/>":        "Maß",
		"<?xml version='1.0' encoding='ISO-8859-1'?><a v='\x80\xdf' w='2'/>": "€ß",
		"<?xml version='1.0' encoding='ISO-8859-2'?><a v='\xb3' w='2'/>":     "ł",
		`<!DOCTYPE a [<!ENTITY e "it's">]><a v="&lt;&#65;" w="2"/>`:          "<A",
	} {
		elements, err := Parse([]byte(content))
		require.NoError(t, err, content)
		require.Len(t, elements, 1, content)
		assert.Equal(t, []Attribute{{"v", want}, {"w", "2"}}, elements[0].Attributes, content)
	}
}

func TestParseNamesTheLineAndCause(t *testing.T) {
	for content, want := range map[string]string{
		"<!DOCTYPE a [<!ENTITY e SYSTEM 'other.xml'>]>\n<a v='&e;'/>":      "line 2: not valid XML: invalid character entity &e;",
		"<!DOCTYPE a [<!ENTITY e 'x'><!ENTITY f '&e;&e;'>]>\n\n<a>&f;</a>": "line 3: not valid XML: invalid character entity &f;",
		"<a>\n<b>\n</a>":                      "line 2: not valid XML: element <b> closed by </a> on line 3",
		"<a>\n<b/>":                           "line 2: not valid XML: the file ends inside <a> of line 1",
		"\n<a v='1 < 2'/>":                    "line 2: not valid XML: unescaped < inside quoted string; write it as &lt;",
		"<a v=”1” w x=”2”/>":                  "line 1: not valid XML: attribute name without =",
		"<a v='1' V='2'/>":                    "line 1: the attribute V is given twice",
		"<a/>\n\nb v='1'/>":                   `line 3: not valid XML: the text "b v='1'/>" is outside`,
		strings.Repeat("<a>", 33):             "deeper than the limit of 32",
		strings.Repeat("<a/>", maxElements+1): "more elements than the limit",
		strings.Repeat(" ", maxBytes+1):       "longer than the limit",
	} {
		_, err := Parse([]byte(content))
		require.ErrorContains(t, err, want)
	}
}
