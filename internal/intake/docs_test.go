package intake

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const (
	mappingPage  = "../../docs/intake-mapping.md"
	tablesMarker = "<!-- The rest is written by: go test ./internal/intake -update -->\n"
)

func TestMappingPageListsTheFieldTable(t *testing.T) {
	page, err := os.ReadFile(mappingPage)
	require.NoError(t, err)
	prose, _, found := strings.Cut(string(page), tablesMarker)
	require.True(t, found)

	tables, listedUnder := "", map[string]string{}
	for _, kind := range slices.Concat(version2.metadata, version2.events) {
		tables += fmt.Sprintf("\n### %s\n\n| field | value | becomes |\n|---|---|---|\n", kind.fields.name)
		for _, member := range kind.fields.members {
			tables += documentedRows(member, kind.fields.name, listedUnder)
		}
	}
	tables += "\n### Short names\n\n| in | short name → field |\n|---|---|\n"
	listed := map[string]bool{}
	for _, kind := range slices.Concat(version3.metadata, version3.events, []*lineKind{nestedSpanKind, nestedMetricsetKind}) {
		tables += shortNameRows(kind.fields, kind.fields.name, listed)
	}
	assertFileHolds(t, mappingPage, prose+tablesMarker+tables)
}

// shortNameRows has a row for each object, where its names first occur.
func shortNameRows(f *field, path string, listed map[string]bool) string {
	var names []string
	for _, member := range f.members {
		names = append(names, fmt.Sprintf("`%s` %s", member.spelling, member.name))
	}
	for _, short := range slices.Sorted(maps.Keys(f.longKeys)) {
		names = append(names, fmt.Sprintf("`%s` %s", short, f.longKeys[short]))
	}
	rows, row := "", strings.Join(names, ", ")
	if row != "" {
		if listed[row] {
			return ""
		}
		listed[row], rows = true, fmt.Sprintf("| `%s` | %s |\n", path, row)
	}
	for _, member := range f.members {
		rows += shortNameRows(member, path+"."+member.name, listed)
	}
	if f.each != nil && f.longKeys != nil {
		path += ".*"
	}
	if f.each != nil {
		rows += shortNameRows(f.each, path, listed)
	}
	return rows
}

// documentedRows refers to an object that an earlier kind of line has listed,
// unless listedUnder is nil.
func documentedRows(f *field, kind string, listedUnder map[string]string) string {
	if listedUnder != nil && f.members != nil {
		whole := documentedRows(f, kind, nil)
		if earlier := listedUnder[whole]; earlier != "" && strings.Count(whole, "\n") > 2 {
			return fmt.Sprintf("| `%s` | object | as in [%s](#%[2]s) |\n", f.path, earlier)
		}
		listedUnder[whole] = kind
	}
	rows, members := "", f.members
	if destination := documentedDestination(f); destination != "" || f.need != optional || members == nil {
		rows = fmt.Sprintf("| `%s` | %s | %s |\n", f.path, documentedValue(f), destination)
	}
	if f.each != nil && !f.each.verbatim {
		members = f.each.members
	}
	if !f.inValue {
		for _, member := range members {
			rows += documentedRows(member, kind, listedUnder)
		}
	}
	return rows
}

func documentedValue(f *field) string {
	words := f.expectation()
	if f.oneOf != nil {
		words = strings.Join(f.oneOf, ", ")
	}
	if f.maxLength > 0 {
		words += fmt.Sprintf(" (%d)", f.maxLength)
	}
	if f.bounded {
		words += fmt.Sprintf(" ≥ %v", f.minimum)
	}
	if f.unchecked {
		return words + ", not in the schemas"
	}
	return words + map[need]string{alternative: ", either", required: ", required", vital: ", **required**"}[f.need]
}

func documentedDestination(f *field) string {
	switch {
	case f.note != "":
		return strings.ReplaceAll(f.note, "<path>", f.path)
	case f.spread:
		return map[place]string{onResource: "resource "}[f.place] + "`" + f.key.name + "<key>`"
	case f.key.name == "":
		return ""
	case f.place == onExemplar:
		return "exemplar `" + f.key.name + "`"
	case f.place == onResource:
		return "resource `" + f.key.name + "`"
	}
	return "`" + f.key.name + "`"
}
