package eventformat

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
)

// FuzzFormat holds that a format can be written again from its parameters, that
// an enum's label leads back to its value, and that a display name is short and valid.
func FuzzFormat(f *testing.F) {
	f.Add("user;state{enum:1:open;2:closed}", "{user} is { state }", "ann", int64(2))
	f.Add("a;from{ip};;c{", "{from}{}{{c}}{", "", int64(-1))
	f.Add("a{enum: x :é;x:y;:};b{fsc:address}", strings.Repeat("{a}é", 200), "x", int64(1)<<40)
	f.Add("a", "{a}", strings.Repeat("😀", 200), int64(0))
	f.Fuzz(func(t *testing.T, format, template, text string, number int64) {
		values := pcommon.NewSlice()
		values.AppendEmpty().SetStr(text)
		values.AppendEmpty().SetInt(number)

		var written string
		for _, param := range Parse(format) {
			written += param.Name + "{" + param.Format + "};"
			for _, value := range values.All() {
				if shown := Show(param.Format, value); shown != value.AsString() && !strings.EqualFold(param.Format, IP) {
					require.Contains(t, Values(param.Format, shown), value.AsString())
				}
			}
		}
		require.Equal(t, Parse(format), Parse(written))

		name := DisplayName(template, format, values)
		require.LessOrEqual(t, len(name), maxDisplayName)
		if utf8.ValidString(format) && utf8.ValidString(template) && utf8.ValidString(text) {
			require.True(t, utf8.ValidString(name), "%q", name)
		}
	})
}
