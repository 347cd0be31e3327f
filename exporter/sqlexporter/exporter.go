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
)

// sqlExporter exports one signal.
type sqlExporter struct {
	config   *Config
	settings exporter.Settings
	stores   *sharedStores
	store    *sharedStore
	// stopReporting is nil unless the exporter runs.
	stopReporting func()
}

func newExporter(stores *sharedStores, set exporter.Settings, cfg component.Config) *sqlExporter {
	return &sqlExporter{config: cfg.(*Config), settings: set, stores: stores}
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

func (e *sqlExporter) start(ctx context.Context, host component.Host) error {
	store, err := e.stores.acquire(ctx, e.config, e.settings)
	if err != nil {
		return err
	}
	e.store, e.stopReporting = store, store.monitor.reportTo(host)
	return nil
}

func (e *sqlExporter) shutdown(context.Context) error {
	if e.stopReporting == nil {
		return nil
	}
	e.stopReporting()
	e.stopReporting = nil
	return e.stores.release(e.config)
}

func (e *sqlExporter) pushTraces(ctx context.Context, traces ptrace.Traces) error {
	return e.store.monitor.observe(ctx, traces.SpanCount(), func() error { return e.store.writer.WriteTraces(ctx, traces) })
}

func (e *sqlExporter) pushLogs(ctx context.Context, logs plog.Logs) error {
	return e.store.monitor.observe(ctx, logs.LogRecordCount(), func() error { return e.store.writer.WriteLogs(ctx, logs) })
}

func (e *sqlExporter) pushMetrics(ctx context.Context, metrics pmetric.Metrics) error {
	return e.store.monitor.observe(ctx, metrics.DataPointCount(), func() error { return e.store.writer.WriteMetrics(ctx, metrics) })
}
