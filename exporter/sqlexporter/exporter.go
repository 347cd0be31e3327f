package sqlexporter

import (
	"context"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/exporter"
	"go.opentelemetry.io/collector/exporter/exporterhelper"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"

	"github.com/spanfold/spanfold/internal/storage"
)

// sqlExporter exports one signal.
type sqlExporter struct {
	config    *Config
	telemetry component.TelemetrySettings
	stores    *sharedStores
	store     storage.Writer
	started   bool
}

func newExporter(stores *sharedStores, set exporter.Settings, cfg component.Config) *sqlExporter {
	return &sqlExporter{config: cfg.(*Config), telemetry: set.TelemetrySettings, stores: stores}
}

func (e *sqlExporter) options() []exporterhelper.Option {
	return []exporterhelper.Option{
		exporterhelper.WithStart(e.start),
		exporterhelper.WithShutdown(e.shutdown),
		exporterhelper.WithCapabilities(consumer.Capabilities{MutatesData: false}),
		exporterhelper.WithTimeout(e.config.TimeoutConfig),
		exporterhelper.WithQueue(e.config.QueueConfig),
		exporterhelper.WithRetry(e.config.RetryConfig),
	}
}

func (e *sqlExporter) start(ctx context.Context, _ component.Host) (err error) {
	e.store, err = e.stores.acquire(ctx, e.config, e.telemetry)
	e.started = err == nil
	return err
}

func (e *sqlExporter) shutdown(context.Context) error {
	if !e.started {
		return nil
	}
	e.started = false
	return e.stores.release(e.config)
}

func (e *sqlExporter) pushTraces(ctx context.Context, traces ptrace.Traces) error {
	return e.store.WriteTraces(ctx, traces)
}

func (e *sqlExporter) pushLogs(ctx context.Context, logs plog.Logs) error {
	return e.store.WriteLogs(ctx, logs)
}

func (e *sqlExporter) pushMetrics(ctx context.Context, metrics pmetric.Metrics) error {
	return e.store.WriteMetrics(ctx, metrics)
}
