package elasticintakereceiver

import (
	"fmt"
	"net/http"

	"go.opentelemetry.io/collector/receiver"

	"github.com/spanfold/spanfold/internal/ingest/stream"
	"github.com/spanfold/spanfold/internal/ingest/stream/receiverfactory"
	"github.com/spanfold/spanfold/receiver/elasticintakereceiver/internal/metadata"
)

// NewFactory returns the factory of the elastic_intake receiver.
func NewFactory() receiver.Factory {
	stability := receiverfactory.Stability{Traces: metadata.TracesStability, Logs: metadata.LogsStability, Metrics: metadata.MetricsStability}
	return receiverfactory.New(metadata.Type, stability, defaultConfig, serverOptions)
}

func serverOptions(settings receiver.Settings, config *Config) (stream.Options, error) {
	rum, err := newRUMIntake(config, settings.Logger)
	if err != nil {
		return stream.Options{}, err
	}
	telemetry, err := metadata.NewTelemetryBuilder(settings.TelemetrySettings)
	if err != nil {
		return stream.Options{}, fmt.Errorf("creating the receiver's counters: %w", err)
	}
	return stream.Options{
		HTTP:   config.ServerConfig,
		Limits: config.Limits,
		Counters: stream.Counters{
			RefusedEvents:  telemetry.ElasticIntakeRefusedEvents,
			Repairs:        telemetry.ElasticIntakeRepairs,
			FailedStreams:  telemetry.ElasticIntakeFailedStreams,
			UnroutedEvents: telemetry.ElasticIntakeUnroutedEvents,
		},
		UnencryptedHTTP2: true,
		Routes:           func(server *stream.Server) http.Handler { return routes(server, config, rum) },
	}, nil
}
