package cli

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var updatePage = flag.Bool("update", false, "rewrite the table in docs/commands.md")

func TestCommandsPageIsCurrent(t *testing.T) {
	const page, marker = "../../docs/commands.md", "<!-- The rest is written by: go test ./internal/cli -update -->\n"
	content, err := os.ReadFile(page)
	require.NoError(t, err)
	prose, _, found := strings.Cut(string(content), marker)
	require.True(t, found)

	want := prose + marker + "\n| command | what it does | flags |\n|---|---|---|\n" + commandRows(Build{}.Command())
	if *updatePage {
		require.NoError(t, os.WriteFile(page, []byte(want), 0o600))
		return
	}
	assert.Equal(t, want, string(content), "if the change is meant, run: go test ./internal/cli -update")
}

func commandRows(parent *cobra.Command) (rows string) {
	for _, command := range parent.Commands() {
		if command.HasSubCommands() {
			rows += commandRows(command)
			continue
		}
		var flags []string
		command.LocalFlags().VisitAll(func(f *pflag.Flag) {
			if !f.Hidden && f.Name != "config" && f.Name != "set" {
				flags = append(flags, "`--"+f.Name+"`")
			}
		})
		usage := strings.ReplaceAll(parent.CommandPath()+" "+command.Use, "|", `\|`)
		rows += fmt.Sprintf("| `%s` | %s | %s |\n", usage, command.Short, strings.Join(flags, ", "))
	}
	return rows
}
