// Package cli is the spanfold command: the Collector's own commands, Spanfold's subcommands, and their help.
package cli

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/otelcol"

	"github.com/spanfold/spanfold/internal/cli/configload"
	"github.com/spanfold/spanfold/internal/cli/explain"
	"github.com/spanfold/spanfold/internal/cli/tuning"
)

const description = "Spanfold, an OpenTelemetry Collector that folds each request into a row"

const usage = description + `.

Without --config it takes Elastic APM agents on port 8200, app.telemetry events on 8210
and OTLP on 4317 and 4318, writes to SQLite, and shows it at http://127.0.0.1:8280.
--set changes single keys of that default; print-config shows it.
Browser agents (RUM) are off until their origins are named:
  --set 'receivers.elastic_intake.rum.allow_origins=[https://shop.example]'

Environment:
  SPANFOLD_HOST          address of the intake ports, never the viewer's (default 127.0.0.1)
  SPANFOLD_SECRET_TOKEN  Bearer token that all four intake ports ask for (default none)
  SPANFOLD_DATABASE      SQLite file, postgres:// or clickhouse:// URL (default ./spanfold.db)
  SPANFOLD_DEFINITIONS   log definition files or folders, between commas (default ./definitions)
  SPANFOLD_KEY_FILE      key of anonymized columns (default spanfold.key, beside a SQLite file)`

// Build is what only package main knows.
type Build struct {
	// StampedVersion is what the linker set, or empty.
	StampedVersion string
	// Components is the function that ocb generates from builder-config.yaml.
	Components func() (otelcol.Factories, error)
}

// subcommands are Spanfold's own. To add one, write its constructor in a file of its own and list it here.
// One that works on the collector's databases takes configFlags, and gets them from sqlExporters.
func (b Build) subcommands() []*cobra.Command {
	return []*cobra.Command{
		newCheckCommand(),
		newDemoCommand(b),
		newQueryCommand(b),
		newRebuildCommand(b),
		newRejectedCommand(b),
		newTraceCommand(b),
	}
}

// Run runs the command line of this process, and returns its exit code.
func (b Build) Run() int {
	tuning.Start()
	err := b.Command().Execute()
	if err != nil {
		fmt.Fprintln(os.Stderr, "spanfold:", b.Explain(err))
		return 1
	}
	return 0
}

// Explain words an error of Command for the user.
func (b Build) Explain(err error) string {
	factories, _ := b.Components() // without them, the message only lacks its suggestions
	return explain.Error(err, factories)
}

// Command is the root command, which runs the collector.
func (b Build) Command() *cobra.Command {
	root := otelcol.NewCommand(otelcol.CollectorSettings{
		BuildInfo:              b.info(),
		Factories:              b.Components,
		ConfigProviderSettings: otelcol.ConfigProviderSettings{ResolverSettings: configload.ResolverSettings(configload.Variables{})},
		ProviderModules:        configload.ProviderModules(),
	})
	b.replaceRun(root)
	root.AddCommand(b.subcommands()...)
	root.Long = usage
	root.SetVersionTemplate(versionText(root.Version))
	root.SilenceErrors = true
	rewordCommands(root)
	checkSetFlags(root)
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		return useDefaultConfig(cmd)
	}
	return root
}

func (b Build) info() component.BuildInfo {
	return component.BuildInfo{Command: "spanfold", Description: description, Version: b.version()}
}

// useDefaultConfig passes the embedded default as if it were a --config flag. The
// Collector's own notion of a default would be discarded by the first --set.
func useDefaultConfig(cmd *cobra.Command) error {
	flag := cmd.Flags().Lookup("config")
	if flag == nil || flag.Changed {
		return nil
	}
	for _, uri := range configload.DefaultURIs() {
		err := flag.Value.Set(uri)
		if err != nil {
			return fmt.Errorf("choosing the default configuration: %w", err)
		}
	}
	return nil
}
