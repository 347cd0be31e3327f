package sqlexporter

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configretry"
	"go.opentelemetry.io/collector/exporter"
	"go.opentelemetry.io/collector/exporter/exporterhelper"

	"github.com/spanfold/spanfold/exporter/sqlexporter/internal/metadata"
)

// NewFactory returns the factory of the sql exporter.
func NewFactory() exporter.Factory {
	stores := &sharedStores{open: map[*Config]*sharedStore{}}
	return exporter.NewFactory(metadata.Type, createDefaultConfig,
		exporter.WithTraces(func(ctx context.Context, set exporter.Settings, cfg component.Config) (exporter.Traces, error) {
			e := newExporter(stores, set, cfg)
			return exporterhelper.NewTraces(ctx, set, cfg, e.pushTraces, e.options()...)
		}, metadata.TracesStability),
		exporter.WithLogs(func(ctx context.Context, set exporter.Settings, cfg component.Config) (exporter.Logs, error) {
			e := newExporter(stores, set, cfg)
			return exporterhelper.NewLogs(ctx, set, cfg, e.pushLogs, e.options()...)
		}, metadata.LogsStability),
		exporter.WithMetrics(func(ctx context.Context, set exporter.Settings, cfg component.Config) (exporter.Metrics, error) {
			e := newExporter(stores, set, cfg)
			return exporterhelper.NewMetrics(ctx, set, cfg, e.pushMetrics, e.options()...)
		}, metadata.MetricsStability),
	)
}

func createDefaultConfig() component.Config {
	retry := configretry.NewDefaultBackOffConfig()
	retry.Enabled = false
	return &Config{
		Database:      "spanfold.db",
		CacheBytes:    32 << 20,
		Committers:    1,
		MaxWaiting:    200_000,
		Retention:     7 * 24 * time.Hour,
		TimeoutConfig: exporterhelper.TimeoutConfig{Timeout: time.Minute}, // a refusal loses an agent's events, while a wait seldom does
		QueueConfig:   metadata.NewDefaultSendingQueueConfig(),
		RetryConfig:   retry,
	}
}
