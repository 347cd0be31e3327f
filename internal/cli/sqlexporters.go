package cli

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/spanfold/spanfold/exporter/sqlexporter"
	"github.com/spanfold/spanfold/internal/cli/runner"
	"github.com/spanfold/spanfold/internal/storage"
)

const noSQLExporter = "no traces pipeline of this configuration has a sql exporter"

// sqlExporters returns those that the configuration's traces pipelines use.
func sqlExporters(ctx context.Context, flags configFlags) ([]*sqlexporter.Config, error) {
	return sqlExportersOf(ctx, flags, storage.Traces)
}

// sqlExportersOf returns those that the configuration's pipelines of these signals use.
func sqlExportersOf(ctx context.Context, flags configFlags, signals ...storage.Signal) ([]*sqlexporter.Config, error) {
	factories, err := flags.build.Components()
	if err != nil {
		return nil, err
	}
	config, err := runner.Load(ctx, flags.uris(), factories)
	if err != nil {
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
		// A fault in a definition must not keep a command from reading the database.
		withoutDefinitions := *used[id]
		withoutDefinitions.Definitions = nil
		if err := withoutDefinitions.Validate(); err != nil {
			return nil, fmt.Errorf("exporters::%s: %w", id, err)
		}
		exporters = append(exporters, used[id])
	}
	return exporters, nil
}
