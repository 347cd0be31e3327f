package yamlfile

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
)

func TestPastedTextReadsLikeClean(t *testing.T) {
	for pasted, clean := range map[string]string{
		"a: “x”":                       `a: x`,
		"a: „12“":                      `a: "12"`,
		"a: ‘it’s’":                    `a: it’s`,
		"a: [“x”, ‘y’]":                `a: [x, "y"]`,
		"“a”: &x “b”\nc: *x":           "a: b\nc: b",
		"a: “x” == “y”":                `a: "“x” == “y”"`,
		"a: “x” and y":                 `a: "“x” and y"`,
		"a: '“x”'":                     `a: "\u201cx\u201d"`,
		"a/b:\u00a012\u00a0":           "a/b: 12",
		"a:\n\u00a0\u00a0-\u00a0b: 1":  "a: [{b: 1}]",
		"\ufeff---\r\na: 1\r\n---\r\n": "a: 1",
	} {
		top, err := Parse([]byte(pasted))
		require.NoError(t, err, pasted)
		var got, want map[string]any
		require.NoError(t, top.Decode(&got))
		require.NoError(t, yaml.Unmarshal([]byte(clean), &want))
		assert.Equal(t, want, got, pasted)
	}
}

func TestAFileWithNoDocument(t *testing.T) {
	for _, text := range []string{"", "# later\n", "---\n---\n"} {
		top, err := Parse([]byte(text))
		require.NoError(t, err)
		assert.Nil(t, top)
	}
}

func TestErrorsNameTheLineAndTheRemedy(t *testing.T) {
	for text, want := range map[string]string{
		"a: 1\nb: c: d\n":                         "line 2: not valid YAML: mapping values are not allowed",
		"a:\n  - b: 1\n  - c: 2\n   d: 3\ne: 4\n": "line 4: not valid YAML: did not find expected '-'",
		"a: 1\n---\nb: 2\n":                       "line 2: a second YAML document",
		"a: 1\n# Gr\xf6\xdfe\n":                   "line 2: the text is not UTF-8",
		"a: 1\nb: “x #y”\n":                       `line 2: the curly quote in "“x" is not closed`,
		"a:\n\t- b\n":                             "(line 2 is indented with a tab",
		"```yaml\na: 1\n```\n":                    "(line 1 is a Markdown fence",
		"a: 1\nb: “x: y”\n":                       "(line 2 has curly quotes around a colon",
		"a:\n- {b: c[\"d\"], e: f}\n":             "(line 2 has [ ] in a value inside { }",
		"a: \"x\"\nb: \"x\" == y\n":               "(line 2 has a value that goes on after its quotes",
		"a: 1\nb: \"x[\"y\"] == 1\"\n":            "(line 2 has a value that goes on after its quotes",
		"a: 1\nb: \"^\\d+\"\n":                    "(line 2 has a backslash in double quotes",
	} {
		_, err := Parse([]byte(text))
		var fault *textfile.Error
		require.ErrorAs(t, err, &fault, text)
		assert.ErrorContains(t, err, want)
	}
}
