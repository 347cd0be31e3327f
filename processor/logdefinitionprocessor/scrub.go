package logdefinitionprocessor

import (
	"context"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/processor"
	"go.opentelemetry.io/collector/processor/processorhelper"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/fold"
)

// scrubbingProcessor takes the clear values of anonymized columns out of one signal, and folds nothing.
type scrubbingProcessor struct {
	folder *fold.Folder
	key    *anonymize.Key
}

func newScrubbingProcessor(set processor.Settings, config *Config) (*scrubbingProcessor, error) {
	pools, key, err := config.load()
	if err != nil {
		return nil, err
	}
	folder, err := fold.New(pools, set.TelemetrySettings, fold.HashWith(key))
	if err != nil {
		return nil, err
	}
	return &scrubbingProcessor{folder: folder, key: key}, nil
}

func (p *scrubbingProcessor) options() []processorhelper.Option {
	return []processorhelper.Option{
		processorhelper.WithCapabilities(consumer.Capabilities{MutatesData: p.key != nil}),
		processorhelper.WithStart(func(context.Context, component.Host) error { return p.key.Load() }),
	}
}

func (p *scrubbingProcessor) processTraces(ctx context.Context, traces ptrace.Traces) (ptrace.Traces, error) {
	scrubbing := p.folder.ScrubbingOfTraces(ctx, traces)
	scrubbing.Apply(ctx)
	return traces, nil
}

func (p *scrubbingProcessor) scrubLogs(ctx context.Context, logs plog.Logs) {
	scrubbing := p.folder.ScrubbingOfLogs(ctx, logs)
	scrubbing.Apply(ctx)
}

func (p *scrubbingProcessor) processMetrics(ctx context.Context, metrics pmetric.Metrics) (pmetric.Metrics, error) {
	scrubbing := p.folder.ScrubbingOfMetrics(ctx, metrics)
	scrubbing.Apply(ctx)
	return metrics, nil
}
