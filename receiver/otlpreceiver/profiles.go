package otlpreceiver

import (
	"context"
	"fmt"

	"go.opentelemetry.io/collector/component"
	upstream "go.opentelemetry.io/collector/receiver/otlpreceiver"
	"go.opentelemetry.io/collector/receiver/xreceiver"
)

// newUpstreamServer returns the Collector's own receiver, for a configuration with a pipeline for profiles.
// Their format still changes between versions, so the guard has no outline of it.
func (r *otlpReceiver) newUpstreamServer(ctx context.Context) ([]component.Component, error) {
	r.settings.Logger.Warn("This receiver takes profiles, and so has no limits on items, memory or connections. " +
		"Give profiles an otlp receiver of their own")
	factory := upstream.NewFactory().(xreceiver.Factory)
	config := &upstream.Config{Protocols: r.config.Protocols}
	// All signals of one configuration get the same receiver.
	server, err := factory.CreateProfiles(ctx, r.settings, config, r.profiles)
	if err == nil && r.traces != nil {
		_, err = factory.CreateTraces(ctx, r.settings, config, r.traces)
	}
	if err == nil && r.logs != nil {
		_, err = factory.CreateLogs(ctx, r.settings, config, r.logs)
	}
	if err == nil && r.metrics != nil {
		_, err = factory.CreateMetrics(ctx, r.settings, config, r.metrics)
	}
	if err != nil {
		return nil, fmt.Errorf("creating the Collector's receiver: %w", err)
	}
	return []component.Component{server}, nil
}
