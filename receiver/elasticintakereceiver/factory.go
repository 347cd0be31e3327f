package elasticintakereceiver

import (
	"net/http"

	"go.opentelemetry.io/collector/receiver"

	"github.com/spanfold/spanfold/internal/ndjson"
	"github.com/spanfold/spanfold/receiver/elasticintakereceiver/internal/metadata"
)

// NewFactory returns the factory of the elastic_intake receiver.
func NewFactory() receiver.Factory {
	stability := ndjson.Stability{Traces: metadata.TracesStability, Logs: metadata.LogsStability, Metrics: metadata.MetricsStability}
	return ndjson.NewFactory(metadata.Type, stability, defaultConfig, serverOptions)
}

func serverOptions(settings receiver.Settings, config *Config) (ndjson.Options, error) {
	rum, err := newRUMIntake(config, settings.Logger)
	if err != nil {
		return ndjson.Options{}, err
	}
	telemetry, err := metadata.NewTelemetryBuilder(settings.TelemetrySettings)
	if err != nil {
		return ndjson.Options{}, err
	}
	return ndjson.Options{
		HTTP:   config.ServerConfig,
		Limits: config.Limits,
		Counters: ndjson.Counters{
			RefusedEvents:  telemetry.ElasticIntakeRefusedEvents,
			Repairs:        telemetry.ElasticIntakeRepairs,
			FailedStreams:  telemetry.ElasticIntakeFailedStreams,
			UnroutedEvents: telemetry.ElasticIntakeUnroutedEvents,
		},
		UnencryptedHTTP2: true,
		Routes:           func(server *ndjson.Server) http.Handler { return routes(server, config, rum) },
	}, nil
}
