package elastic

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/ingest/elastic/field"
)

const (
	mappingPage  = "../../../docs/intake-mapping.md"
	tablesMarker = "<!-- The rest is written by: go test ./internal/ingest/elastic -update -->\n"
)

func TestMappingPageListsTheFieldTable(t *testing.T) {
	page, err := os.ReadFile(mappingPage)
	require.NoError(t, err)
	prose, _, found := strings.Cut(string(page), tablesMarker)
	require.True(t, found)

	tables, listedUnder := "", map[string]string{}
	for _, kind := range slices.Concat(version2.metadata, version2.events) {
		tables += fmt.Sprintf("\n### %s\n\n| field | value | becomes |\n|---|---|---|\n", kind.fields.Name)
		for _, member := range kind.fields.Members {
			tables += documentedRows(member, kind.fields.Name, listedUnder)
		}
	}
	tables += "\n### Short names\n\n| in | short name → field |\n|---|---|\n"
	listed := map[string]bool{}
	for _, kind := range slices.Concat(version3.metadata, version3.events, []*lineKind{nestedSpanKind, nestedMetricsetKind}) {
		tables += shortNameRows(kind.fields, kind.fields.Name, listed)
	}
	assertFileHolds(t, mappingPage, prose+tablesMarker+tables)
}

// shortNameRows has a row for each object, where its names first occur.
func shortNameRows(f *field.Field, path string, listed map[string]bool) string {
	var names []string
	for _, member := range f.Members {
		names = append(names, fmt.Sprintf("`%s` %s", member.Spelling, member.Name))
	}
	for _, short := range slices.Sorted(maps.Keys(f.LongKeys)) {
		names = append(names, fmt.Sprintf("`%s` %s", short, f.LongKeys[short]))
	}
	rows, row := "", strings.Join(names, ", ")
	if row != "" {
		if listed[row] {
			return ""
		}
		listed[row], rows = true, fmt.Sprintf("| `%s` | %s |\n", path, row)
	}
	for _, member := range f.Members {
		rows += shortNameRows(member, path+"."+member.Name, listed)
	}
	if f.Each != nil && f.LongKeys != nil {
		path += ".*"
	}
	if f.Each != nil {
		rows += shortNameRows(f.Each, path, listed)
	}
	return rows
}

// documentedRows refers to an object that an earlier kind of line has listed,
// unless listedUnder is nil.
func documentedRows(f *field.Field, kind string, listedUnder map[string]string) string {
	if listedUnder != nil && f.Members != nil {
		whole := documentedRows(f, kind, nil)
		if earlier := listedUnder[whole]; earlier != "" && strings.Count(whole, "\n") > 2 {
			return fmt.Sprintf("| `%s` | object | as in [%s](#%[2]s) |\n", f.Path, earlier)
		}
		listedUnder[whole] = kind
	}
	rows, members := "", f.Members
	if destination := documentedDestination(f); destination != "" || f.Need != field.Optional || members == nil {
		rows = fmt.Sprintf("| `%s` | %s | %s |\n", f.Path, documentedValue(f), destination)
	}
	if f.Each != nil && !f.Each.Verbatim {
		members = f.Each.Members
	}
	if !f.InValue {
		for _, member := range members {
			rows += documentedRows(member, kind, listedUnder)
		}
	}
	return rows
}

func documentedValue(f *field.Field) string {
	words := f.Expectation()
	if f.OneOf != nil {
		words = strings.Join(f.OneOf, ", ")
	}
	if f.MaxLength > 0 {
		words += fmt.Sprintf(" (%d)", f.MaxLength)
	}
	if f.Bounded {
		words += fmt.Sprintf(" ≥ %v", f.Minimum)
	}
	if f.Unchecked {
		return words + ", not in the schemas"
	}
	return words + map[field.Need]string{field.Alternative: ", either", field.Required: ", required", field.Essential: ", **required**"}[f.Need]
}

func documentedDestination(f *field.Field) string {
	switch {
	case f.Note != "":
		return strings.ReplaceAll(f.Note, "<path>", f.Path)
	case f.Spread:
		return map[field.Place]string{field.OnResource: "resource "}[f.Place] + "`" + f.Key.Name + "<key>`"
	case f.Key.Name == "":
		return ""
	case f.Place == field.OnExemplar:
		return "exemplar `" + f.Key.Name + "`"
	case f.Place == field.OnResource:
		return "resource `" + f.Key.Name + "`"
	}
	return "`" + f.Key.Name + "`"
}
