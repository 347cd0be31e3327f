package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"go.opentelemetry.io/collector/otelcol"

	"github.com/spanfold/spanfold/exporter/sqlexporter"
	"github.com/spanfold/spanfold/internal/cli/configload"
	"github.com/spanfold/spanfold/internal/storage"
)

const noSQLExporter = "no traces pipeline of this configuration has a sql exporter"

// configFlags let a subcommand find the collector's databases.
type configFlags struct {
	build         Build
	configs, sets []string
}

func (f *configFlags) addTo(command *cobra.Command) {
	command.Flags().StringArrayVar(&f.configs, "config", nil, "the collector's configuration `file`; may be repeated")
	command.Flags().StringArrayVar(&f.sets, "set", nil, setUsage)
}

// sqlExporters returns those that the configuration's traces pipelines use.
func sqlExporters(ctx context.Context, flags configFlags) ([]*sqlexporter.Config, error) {
	return sqlExportersOf(ctx, flags, storage.Traces)
}

// sqlExportersOf returns those that the configuration's pipelines of these signals use.
func sqlExportersOf(ctx context.Context, flags configFlags, signals ...storage.Signal) ([]*sqlexporter.Config, error) {
	uris := slices.Clone(flags.configs)
	for _, set := range flags.sets {
		// The Collector does not export its reading of --set.
		key, value, _ := strings.Cut(set, "=")
		uris = append(uris, "yaml:"+strings.TrimSpace(strings.ReplaceAll(key, ".", "::"))+": "+strings.TrimSpace(value))
	}
	factories, err := flags.build.Components()
	if err != nil {
		return nil, err
	}
	resolver := configload.ResolverSettings(configload.Variables{})
	resolver.URIs = uris
	provider, err := otelcol.NewConfigProvider(otelcol.ConfigProviderSettings{ResolverSettings: resolver})
	if err != nil {
		return nil, err
	}
	config, err := provider.Get(ctx, factories)
	if err = errors.Join(err, provider.Shutdown(ctx)); err != nil {
		return nil, err
	}
	used := map[string]*sqlexporter.Config{}
	for name, pipeline := range config.Service.Pipelines {
		for _, id := range pipeline.Exporters {
			if exporter, ok := config.Exporters[id].(*sqlexporter.Config); ok && slices.Contains(signals, storage.Signal(name.Signal().String())) {
				used[id.String()] = exporter
			}
		}
	}
	var exporters []*sqlexporter.Config
	for _, id := range slices.Sorted(maps.Keys(used)) {
		if err := used[id].Validate(); err != nil {
			return nil, fmt.Errorf("exporters::%s: %w", id, err)
		}
		exporters = append(exporters, used[id])
	}
	return exporters, nil
}
