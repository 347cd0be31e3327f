package elasticintakereceiver

import (
	"context"
	"net/http"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/receiver"

	"github.com/spanfold/spanfold/internal/ndjson"
	"github.com/spanfold/spanfold/receiver/elasticintakereceiver/internal/metadata"
)

// NewFactory returns the factory of the elastic_intake receiver.
func NewFactory() receiver.Factory {
	f := new(factory)
	return receiver.NewFactory(metadata.Type, createDefaultConfig,
		receiver.WithTraces(f.createTraces, metadata.TracesStability),
		receiver.WithLogs(f.createLogs, metadata.LogsStability),
		receiver.WithMetrics(f.createMetrics, metadata.MetricsStability))
}

type factory struct {
	servers ndjson.Registry
}

func (f *factory) createTraces(_ context.Context, settings receiver.Settings, config component.Config, next consumer.Traces) (receiver.Traces, error) {
	server, err := f.server(settings, config.(*Config))
	if err != nil {
		return nil, err
	}
	server.SetTraces(next)
	return server, nil
}

func (f *factory) createLogs(_ context.Context, settings receiver.Settings, config component.Config, next consumer.Logs) (receiver.Logs, error) {
	server, err := f.server(settings, config.(*Config))
	if err != nil {
		return nil, err
	}
	server.SetLogs(next)
	return server, nil
}

func (f *factory) createMetrics(_ context.Context, settings receiver.Settings, config component.Config, next consumer.Metrics) (receiver.Metrics, error) {
	server, err := f.server(settings, config.(*Config))
	if err != nil {
		return nil, err
	}
	server.SetMetrics(next)
	return server, nil
}

// server returns the one server that all signals of a receiver share.
func (f *factory) server(settings receiver.Settings, config *Config) (*ndjson.Server, error) {
	return f.servers.Server(config, func() (*ndjson.Server, error) {
		telemetry, err := metadata.NewTelemetryBuilder(settings.TelemetrySettings)
		if err != nil {
			return nil, err
		}
		return ndjson.NewServer(settings, ndjson.Options{
			HTTP:   config.ServerConfig,
			Limits: config.limits(),
			Counters: ndjson.Counters{
				RefusedEvents:  telemetry.ElasticIntakeRefusedEvents,
				Repairs:        telemetry.ElasticIntakeRepairs,
				FailedStreams:  telemetry.ElasticIntakeFailedStreams,
				UnroutedEvents: telemetry.ElasticIntakeUnroutedEvents,
			},
			Routes: func(server *ndjson.Server) http.Handler { return routes(server, config) },
		})
	})
}
