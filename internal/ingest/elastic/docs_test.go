package elastic

import (
	"fmt"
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
		tables += fmt.Sprintf("\n### %s\n\n| field | becomes |\n|---|---|\n", kind.fields.Name)
		for _, member := range kind.fields.Members {
			tables += documentedRows(member, kind.fields.Name, listedUnder)
		}
	}
	assertFileHolds(t, mappingPage, prose+tablesMarker+tables)
}

// documentedRows refers to an object that an earlier kind of line has listed,
// unless listedUnder is nil.
func documentedRows(f *field.Field, kind string, listedUnder map[string]string) string {
	if listedUnder != nil && f.Members != nil {
		whole := documentedRows(f, kind, nil)
		if earlier := listedUnder[whole]; earlier != "" && strings.Count(whole, "\n") > 2 {
			return fmt.Sprintf("| `%s` | as in [%s](#%[2]s) |\n", f.Path, earlier)
		}
		listedUnder[whole] = kind
	}
	rows, members := "", f.Members
	if destination := documentedDestination(f); destination != "" && !isDefaultName(destination, f) {
		rows = fmt.Sprintf("| `%s` | %s |\n", f.Path, destination)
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

func isDefaultName(destination string, f *field.Field) bool {
	return strings.TrimPrefix(destination, "resource ") == "`elastic."+f.Path+"`"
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
