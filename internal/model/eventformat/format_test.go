package eventformat

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
)

func values(t testing.TB, raw ...any) pcommon.Slice {
	t.Helper()
	slice := pcommon.NewSlice()
	require.NoError(t, slice.FromRaw(raw))
	return slice
}

func TestParse(t *testing.T) {
	for format, want := range map[string][]Param{
		"":                          nil,
		"Status;Status Text":        {{"Status", ""}, {"Status Text", ""}},
		" a ; b {fsc:name} ;":       {{"a", ""}, {"b", "fsc:name"}},
		"a;;c":                      {{"a", ""}, {"", ""}, {"c", ""}},
		"state{enum:1:a;2:b};after": {{"state", "enum:1:a;2:b"}, {"after", ""}},
		"open{enum:1:a;2:b":         {{"open", "enum:1:a;2:b"}},
	} {
		assert.Equal(t, want, Parse(format), format)
	}
}

func TestShow(t *testing.T) {
	const classes = "enum:1:0-1s;2: 12:00 ;-3:below;GET:read"
	for _, test := range []struct {
		format string
		value  any
		want   string
	}{
		{classes, 1, "0-1s"},
		{classes, 2, "12:00"},
		{classes, -3, "below"},
		{classes, "GET", "read"},
		{classes, 12, "12"},
		{IP, int64(192<<24 | 168<<16 | 1<<8 | 7), "192.168.1.7"},
		{IP, -1, "255.255.255.255"},
		{IP, int64(1) << 32, "4294967296"},
		{IP, "::1", "::1"},
		{"fsc:reference", 42, "42"},
		{"", 1.5, "1.5"},
		{"", "text", "text"},
	} {
		assert.Equal(t, test.want, Show(test.format, values(t, test.value).At(0)))
	}
}

func TestDisplayName(t *testing.T) {
	const format = "object{fsc:name};state{enum:1:open;2:closed};note;unsent"
	sent := values(t, 77, 2, "{object}")
	for template, want := range map[string]string{
		"":                      "",
		"plain":                 "plain",
		"{object} is { state }": "77 is closed",
		"{note}":                "{object}",
		"[{unsent}]":            "[]",
		"{unknown} {} }{":       "{unknown} {} }{",
		"{{state}}":             "{closed}",
	} {
		assert.Equal(t, want, DisplayName(template, format, sent), template)
	}
}

func TestDisplayNameIsCutBetweenCharacters(t *testing.T) {
	fits := strings.Repeat("x", maxDisplayName)
	assert.Equal(t, fits, DisplayName("{a}", "a", values(t, fits)))
	for _, template := range []string{"{a}", "x{a}", strings.Repeat("{a}", 1000), strings.Repeat("ä", 1000)} {
		name := DisplayName(template, "a", values(t, strings.Repeat("ä", 100_000)))
		assert.InDelta(t, maxDisplayName-1, len(name), 1)
		assert.True(t, utf8.ValidString(name))
		assert.True(t, strings.HasSuffix(name, "ä…"))
	}
}

func BenchmarkDisplayName(b *testing.B) {
	sent := values(b, 77, 2)
	b.ReportAllocs()
	for b.Loop() {
		DisplayName("Open {object}: {state}", "object{fsc:name};state{enum:1:open;2:closed}", sent)
	}
}

func TestValuesOfALabel(t *testing.T) {
	assert.Equal(t, []string{"1", "3"}, Values("enum:1:open;2:closed; 3 : open", "open"))
	assert.Empty(t, Values("enum:1:open", "1"))
	assert.Empty(t, Values("1:open", "open"))
}

func TestCheck(t *testing.T) {
	for _, format := range []string{"", "fsc:name", "a;b", "enum:1:0-1s; -2 : 12:00;3:;"} {
		require.NoError(t, Check(format, true), format)
	}
	require.NoError(t, Check("enum:GET:read;:none", false))
	for format, want := range map[string]string{
		"enum:":              "the enum is empty",
		"enum:1:open;closed": `"closed" has no colon`,
		"enum:1:a; 1:b":      `the value "1" twice`,
		"enum:open:1":        `"open" is no integer`,
		"enum:01:a":          `"01" is no integer`,
	} {
		assert.ErrorContains(t, Check(format, true), want)
	}
}
