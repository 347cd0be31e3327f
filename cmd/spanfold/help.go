package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
)

const setUsage = "one key of the configuration, as `key=value`; may be repeated"

const validateUsage = `Checks the configuration without opening a port or a database. It prints nothing if all is
well, and otherwise exits with 1. Without --config it checks the default, with any --set.

For log definitions, packages and streams by themselves, use spanfold check.`

// collectorFlags replace the Collector's own texts, which are far wider than a terminal.
var collectorFlags = map[string]string{
	"config":        "a `file` or URL that replaces the default; several are merged in order",
	"set":           setUsage,
	"feature-gates": "`gates` to turn on, or with - off, between commas; see spanfold featuregate",
}

// rewordCommands makes the help and the usage errors of the Collector's commands like those of ours.
func rewordCommands(root *cobra.Command) {
	root.Args = refuseArguments
	root.SuggestionsMinimumDistance = 2
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error { return withHelpHint(cmd, err.Error()) })
	rewordFlags(root)
	for _, command := range root.Commands() {
		switch command.Name() {
		case "validate":
			command.Short, command.Long = "Checks the configuration without starting", validateUsage
			command.Args = refuseArguments
			rewordFlags(command)
		case "print-config":
			command.Short = "Prints the configuration, with variables and defaults filled in"
			command.Args = refuseArguments
			rewordFlags(command)
		case "components":
			command.Short = "Lists the components that are built in"
			command.Args = refuseArguments
		case "featuregate":
			command.Short = "Lists the Collector's feature gates"
		case "demo", "rebuild":
			command.Args = refuseArguments
		}
	}
}

func rewordFlags(command *cobra.Command) {
	for name, usage := range collectorFlags {
		if flag := command.Flags().Lookup(name); flag != nil {
			flag.Usage, flag.DefValue = usage, ""
		}
	}
}

// refuseArguments says what the first argument may have been meant as.
func refuseArguments(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	word := args[0]
	problem := fmt.Sprintf("unknown command %q", word)
	if cmd.HasParent() {
		problem = fmt.Sprintf("%s takes only flags, not %q", cmd.Name(), word)
	}
	var meant string
	switch similar := cmd.SuggestionsFor(word); {
	case isYAML(word) && cmd.Flags().Lookup("config") != nil:
		meant = "--config " + word
	case cmd.HasParent():
	case word == "version":
		meant = "--version"
	case word == "run" || word == "start" || word == "serve":
		meant = "spanfold with no command"
	case len(similar) > 0:
		meant = similar[0]
	}
	return withHelpHint(cmd, problem+didYouMean(meant))
}

func withHelpHint(cmd *cobra.Command, problem string) error {
	return fmt.Errorf("%s\nSee %s --help", problem, cmd.CommandPath())
}

func isYAML(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return extension == ".yaml" || extension == ".yml"
}
