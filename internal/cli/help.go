package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/spanfold/spanfold/internal/cli/configload"
	"github.com/spanfold/spanfold/internal/cli/explain"
)

const validateUsage = `Checks the configuration and the files that it names, without taking its ports or connecting
to anything. It prints nothing if all is well, and otherwise exits with 1. Without --config
it checks the default, with any --set.

For log definitions, packages and streams by themselves, use spanfold check.`

const printConfigUsage = `Prints the configuration as it would run, with variables and defaults filled in and secrets
redacted. Without --config it prints the default, with any --set.`

// collectorFlags replace the Collector's own texts, which are far wider than a terminal.
var collectorFlags = map[string]string{
	"config":        "a `file` or URL that replaces the default; several are merged in order",
	"set":           setUsage,
	"feature-gates": "`gates` to turn on, or with - off, between commas; see spanfold featuregate",
	"format":        "yaml, the default, or json",
	"mode":          "redacted, the default, or unredacted to show secrets",
	"validate":      "with --validate=false, a faulty configuration is printed too",
}

// rewordCommands makes the help and the usage errors of the Collector's commands like those of ours.
func rewordCommands(root *cobra.Command) {
	root.Args = refuseArguments
	root.SuggestionsMinimumDistance = 2
	root.SetFlagErrorFunc(explainFlagError)
	rewordFlags(root)
	for _, command := range root.Commands() {
		switch command.Name() {
		case "validate":
			command.Short, command.Long = "Checks the configuration without starting", validateUsage
			command.Args = refuseArguments
			rewordFlags(command)
		case "print-config":
			command.Short, command.Long = "Prints the configuration, with variables and defaults filled in", printConfigUsage
			command.Args = refuseArguments
			rewordFlags(command)
		case "components":
			command.Short, command.Long = "Lists the components that are built in", ""
			command.Args = refuseArguments
		case "featuregate":
			command.Short, command.Long = "Lists the Collector's feature gates", ""
		}
	}
}

func rewordFlags(command *cobra.Command) {
	for name, usage := range collectorFlags {
		if flag := command.Flags().Lookup(name); flag != nil {
			flag.Usage = usage
			if flag.Value.Type() != "stringArray" { // whose default is not shown anyway
				flag.DefValue = ""
			}
		}
	}
}

// explainFlagError suggests the flag that a misspelt one, or one with a single dash, was meant as.
func explainFlagError(cmd *cobra.Command, err error) error {
	var unknown *pflag.NotExistError
	if !errors.As(err, &unknown) {
		return withHelpHint(cmd, err.Error())
	}
	typed, _, _ := strings.Cut(cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName()), "=")
	var flags []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { flags = append(flags, "--"+flag.Name) })
	if unknown.GetSpecifiedShortnames() == "" {
		typed = "-" + typed
	}
	return withHelpHint(cmd, err.Error()+explain.DidYouMean(explain.Closest("-"+typed, flags)))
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
	case configload.IsYAML(word) && cmd.Flags().Lookup("config") != nil:
		meant = "--config " + word
	case cmd.HasParent():
	case word == "version":
		meant = "--version"
	case word == "run" || word == "start" || word == "serve":
		meant = "spanfold with no command"
	case len(similar) > 0:
		meant = similar[0]
	}
	return withHelpHint(cmd, problem+explain.DidYouMean(meant))
}

func withHelpHint(cmd *cobra.Command, problem string) error {
	return fmt.Errorf("%s\nSee %s --help", problem, cmd.CommandPath())
}
