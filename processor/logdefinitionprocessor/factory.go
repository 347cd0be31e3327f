package logdefinitionprocessor

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/processor"
	"go.opentelemetry.io/collector/processor/processorhelper"

	"github.com/spanfold/spanfold/processor/logdefinitionprocessor/internal/metadata"
)

// NewFactory returns the factory of the log_definition processor.
func NewFactory() processor.Factory {
	f := &factory{siblings: siblings{folding: map[*Config][]*foldingProcessor{}}}
	return processor.NewFactory(metadata.Type, createDefaultConfig,
		processor.WithTraces(f.createTraces, metadata.TracesStability),
		processor.WithLogs(f.createLogs, metadata.LogsStability),
		processor.WithMetrics(createMetrics, metadata.MetricsStability))
}

type factory struct{ siblings siblings }

func createDefaultConfig() component.Config {
	return &Config{MaxBytes: 64 << 20, MaxAge: 10 * time.Minute}
}

func (f *factory) createTraces(ctx context.Context, set processor.Settings, cfg component.Config, next consumer.Traces) (processor.Traces, error) {
	config := cfg.(*Config)
	if config.AnonymizeOnly {
		return createScrubbingTraces(ctx, set, config, next)
	}
	p, err := newFoldingProcessor(set, config)
	if err != nil {
		return nil, err
	}
	start := func(ctx context.Context, host component.Host) error {
		f.siblings.add(config, p)
		return p.start(ctx, host)
	}
	shutdown := func(ctx context.Context) error {
		f.siblings.remove(config, p)
		return p.shutdown(ctx)
	}
	return processorhelper.NewTraces(ctx, set, cfg, next, p.processTraces,
		processorhelper.WithCapabilities(consumer.Capabilities{MutatesData: true}),
		processorhelper.WithStart(start), processorhelper.WithShutdown(shutdown))
}

func createScrubbingTraces(ctx context.Context, set processor.Settings, config *Config, next consumer.Traces) (processor.Traces, error) {
	p, err := newScrubbingProcessor(set, config)
	if err != nil {
		return nil, err
	}
	return processorhelper.NewTraces(ctx, set, config, next, p.processTraces, p.options()...)
}

func (f *factory) createLogs(ctx context.Context, set processor.Settings, cfg component.Config, next consumer.Logs) (processor.Logs, error) {
	config := cfg.(*Config)
	p, err := newScrubbingProcessor(set, config)
	if err != nil {
		return nil, err
	}
	process := func(ctx context.Context, logs plog.Logs) (plog.Logs, error) {
		p.scrubLogs(ctx, logs)
		for _, folding := range f.siblings.of(config) {
			folding.foldErrors(ctx, logs)
		}
		return logs, nil
	}
	return processorhelper.NewLogs(ctx, set, cfg, next, process,
		append(p.options(), processorhelper.WithCapabilities(consumer.Capabilities{MutatesData: true}))...)
}

func createMetrics(ctx context.Context, set processor.Settings, cfg component.Config, next consumer.Metrics) (processor.Metrics, error) {
	p, err := newScrubbingProcessor(set, cfg.(*Config))
	if err != nil {
		return nil, err
	}
	return processorhelper.NewMetrics(ctx, set, cfg, next, p.processMetrics, p.options()...)
}
