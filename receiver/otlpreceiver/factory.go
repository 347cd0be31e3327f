package otlpreceiver

import (
	"context"
	"sync"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/xconsumer"
	"go.opentelemetry.io/collector/receiver"
	"go.opentelemetry.io/collector/receiver/xreceiver"

	"github.com/spanfold/spanfold/receiver/otlpreceiver/internal/metadata"
)

// NewFactory returns the factory of the otlp receiver. A Collector can have it or its own, but not both.
func NewFactory() receiver.Factory {
	f := &factory{receivers: map[*Config]*otlpReceiver{}}
	return xreceiver.NewFactory(metadata.Type, func() component.Config { return defaultConfig() },
		xreceiver.WithTraces(func(_ context.Context, settings receiver.Settings, config component.Config, next consumer.Traces) (receiver.Traces, error) {
			r := f.receiverOf(settings, config.(*Config))
			r.traces = next
			return r, nil
		}, metadata.TracesStability),
		xreceiver.WithLogs(func(_ context.Context, settings receiver.Settings, config component.Config, next consumer.Logs) (receiver.Logs, error) {
			r := f.receiverOf(settings, config.(*Config))
			r.logs = next
			return r, nil
		}, metadata.LogsStability),
		xreceiver.WithMetrics(func(_ context.Context, settings receiver.Settings, config component.Config, next consumer.Metrics) (receiver.Metrics, error) {
			r := f.receiverOf(settings, config.(*Config))
			r.metrics = next
			return r, nil
		}, metadata.MetricsStability),
		xreceiver.WithProfiles(func(_ context.Context, settings receiver.Settings, config component.Config, next xconsumer.Profiles) (xreceiver.Profiles, error) {
			r := f.receiverOf(settings, config.(*Config))
			r.profiles = next
			return r, nil
		}, component.StabilityLevelAlpha))
}

// factory gives one receiver to all the pipelines that name a configuration.
type factory struct {
	mu        sync.Mutex
	receivers map[*Config]*otlpReceiver
}

// receiverOf makes the receiver if there is none, or if the last one was shut down.
func (f *factory) receiverOf(settings receiver.Settings, config *Config) *otlpReceiver {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.receivers[config] == nil {
		f.receivers[config] = &otlpReceiver{settings: settings, config: config, unregister: func() { f.forget(config) }}
	}
	return f.receivers[config]
}

func (f *factory) forget(config *Config) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.receivers, config)
}
