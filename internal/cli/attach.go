package cli

import (
	"context"

	"go.opentelemetry.io/collector/component"
	metricnoop "go.opentelemetry.io/otel/metric/noop"
	tracenoop "go.opentelemetry.io/otel/trace/noop"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/exporter/sqlexporter"
	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
)

// attachedWriter writes to a collector's database from a subcommand. It loads the anonymization
// key only when it needs it, since loading makes a key file that is missing.
type attachedWriter struct {
	storage.Writer
	key *anonymize.Key
}

// attach opens the database of a sql exporter, whose definitions are pools. It creates none.
func attach(ctx context.Context, config *sqlexporter.Config, pools []*definition.Pool) (attachedWriter, error) {
	key, err := anonymize.NewKey(pools, config.AnonymizationKey, config.AnonymizationKeyFile)
	if err != nil {
		return attachedWriter{}, err
	}
	writer, err := backend.OpenWriter(ctx, storage.WriterOptions{
		Database: string(config.Database), Attach: true, Pools: pools, Key: key, CacheBytes: config.CacheBytes, SampleRates: config.SampleRates,
		Telemetry: component.TelemetrySettings{
			Logger: zap.NewNop(), MeterProvider: metricnoop.NewMeterProvider(), TracerProvider: tracenoop.NewTracerProvider(),
		},
	})
	return attachedWriter{Writer: writer, key: key}, err
}

func (w attachedWriter) Rebuild(ctx context.Context, options storage.RebuildOptions) error {
	err := w.key.Load()
	if err != nil {
		return err
	}
	return w.Writer.Rebuild(ctx, options)
}

func (w attachedWriter) Resend(ctx context.Context, record storage.RejectedRecord) error {
	err := w.key.Load()
	if err != nil {
		return err
	}
	return w.Writer.Resend(ctx, record)
}
