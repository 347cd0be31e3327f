package definition

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var formulas = map[string]string{
	"a + b * 2 - c":      "(a + (b * 2)) - c",
	`=("a b" − .5) ÷ -c`: `("a b" - 0.5) / (0 - c)`,
	"größe×1e3":          "größe * 1000",
}

func TestFormulas(t *testing.T) {
	for text, want := range formulas {
		formula, err := parseFormula(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, formula.String())
	}
}

func TestFaultsOfFormulasAndTakes(t *testing.T) {
	for keys, want := range map[string]string{
		"formula: duration +":                        "it ends where a column or a number should follow",
		"formula: (duration":                         "a bracket is not closed",
		"formula: 'duration * 0,5'":                  "a number has a decimal point",
		"formula: abs(duration)":                     "it has no functions such as abs",
		"formula: db_calls":                          "include: requests brings in the built-in ones",
		"formula: service_name":                      "which is a string and no number",
		"formula: c + 1":                             "leads back to itself",
		"formula: duration, take: sum":               "take does not apply to a formula",
		"formula: 1" + strings.Repeat("+1", 200):     "more than 200",
		"take: list":                                 "list needs a value",
		"take: max, value: span.name, type: string":  "max needs the type",
		"take: elapsed, value: span.name":            "takes no value",
		"take: longest, from: errors, value: a":      "errors have no duration",
		"take: list, value: a, anonymized: true":     "cannot take list",
		"from: calls, since: {from: root}, unit: ms": "not calls or errors",
	} {
		inFolder(t, map[string]string{"p.yaml": "columns: [{name: c, " + keys + "}]"})
		_, err := Load([]string{"p.yaml"})
		assert.ErrorContains(t, err, want, keys)
	}
}

func FuzzFormula(f *testing.F) {
	for text := range formulas {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if formula, err := parseFormula(text); err == nil {
			again, err := parseFormula(formula.String())
			if err != nil {
				assert.ErrorContains(t, err, "more than", "only the brackets that were added may be too many")
			} else {
				assert.Equal(t, formula.String(), again.String())
			}
			assert.LessOrEqual(t, len(formula.Columns()), maxFormulaTokens)
		}
	})
}
