// Spanfold is an OpenTelemetry Collector that takes Elastic APM, app.telemetry and
// OTLP traffic, folds each request into one row, and writes SQL or OTLP.
package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/otelcol"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/config"
	"github.com/spanfold/spanfold/internal/fastgzip"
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
  SPANFOLD_DATABASE      SQLite file or postgres:// URL (default ./spanfold.db)
  SPANFOLD_DEFINITIONS   log definition file or folder (default ./definitions, if it exists)
  SPANFOLD_KEY_FILE      key of anonymized columns (default spanfold.key, beside a SQLite file)`

func main() {
	paceCollections()
	relaxTimers()
	if err := newCommand().Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "spanfold:", plainMessage(err))
		os.Exit(1)
	}
}

func newCommand() *cobra.Command {
	banner := &banner{out: os.Stderr}
	root := otelcol.NewCommand(collectorSettings(banner))
	root.AddCommand(newCheckCommand(), newDemoCommand(), newRebuildCommand(), newTraceCommand())
	root.Long = usage
	root.SetVersionTemplate(versionText(root.Version))
	root.SilenceErrors = true
	rewordCommands(root)
	checkSetFlags(root)
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if cmd == root {
			banner.enabled = true
			stopOnSignal(cmd)
		}
		return useDefaultConfig(cmd)
	}
	return root
}

func collectorSettings(banner *banner) otelcol.CollectorSettings {
	banner.variablesRead = variableNames{}
	return otelcol.CollectorSettings{
		BuildInfo: component.BuildInfo{Command: "spanfold", Description: description, Version: version()},
		Factories: banner.addFactory(tunedComponents),
		ConfigProviderSettings: otelcol.ConfigProviderSettings{
			ResolverSettings: confmap.ResolverSettings{
				ProviderFactories: providerFactories(banner.variablesRead),
				ConverterFactories: []confmap.ConverterFactory{
					factoryOf(sharedDatabase{}), factoryOf(tokenExtension{}), factoryOf(memoryLimit{}), factoryOf(heapProfile{}),
					factoryOf(banner),
				},
			},
		},
		ProviderModules:         providerModules(),
		LoggingOptions:          []zap.Option{zap.WrapCore(withoutStartFailures)},
		DisableGracefulShutdown: true, // stopOnSignal does that
	}
}

func tunedComponents() (otelcol.Factories, error) {
	factories, err := components()
	fastgzip.Install(factories.Exporters)
	return factories, err
}

func factoryOf(converter confmap.Converter) confmap.ConverterFactory {
	return confmap.NewConverterFactory(func(confmap.ConverterSettings) confmap.Converter { return converter })
}

// useDefaultConfig passes the embedded default as if it were a --config flag. The
// Collector's own notion of a default would be discarded by the first --set.
func useDefaultConfig(cmd *cobra.Command) error {
	flag := cmd.Flags().Lookup("config")
	if flag == nil || flag.Changed {
		return nil
	}
	return errors.Join(flag.Value.Set("yaml:"+config.Default), flag.Value.Set(withoutFollowers()))
}
