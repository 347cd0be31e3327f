package apptelemetryreceiver

import (
	"fmt"
	"net/http"

	"go.opentelemetry.io/collector/receiver"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/ingest/apppackage"
	"github.com/spanfold/spanfold/internal/ingest/starttime"
	"github.com/spanfold/spanfold/internal/ingest/stream"
	"github.com/spanfold/spanfold/internal/ingest/stream/receiverfactory"
	"github.com/spanfold/spanfold/receiver/apptelemetryreceiver/internal/metadata"
)

const (
	eventsPath    = "/apptelemetry/v1/events"
	recordingPath = "/apptelemetry/v1/recording"
)

// NewFactory returns the factory of the app_telemetry receiver.
func NewFactory() receiver.Factory {
	stability := receiverfactory.Stability{Traces: metadata.TracesStability, Logs: metadata.LogsStability, Metrics: metadata.MetricsStability}
	return receiverfactory.New(metadata.Type, stability, defaultConfig, serverOptions)
}

func serverOptions(settings receiver.Settings, config *Config) (stream.Options, error) {
	packages, err := apppackage.Load(config.Packages)
	if err != nil {
		return stream.Options{}, fmt.Errorf("packages:\n%w", err)
	}
	if len(config.Packages) > 0 && len(packages.Packages()) == 0 {
		settings.Logger.Warn("Found no package in the configured folders", zap.Strings("packages", config.Packages))
	}
	telemetry, err := metadata.NewTelemetryBuilder(settings.TelemetrySettings)
	if err != nil {
		return stream.Options{}, fmt.Errorf("creating the receiver's counters: %w", err)
	}
	recording := newRecordingHandler(config.Recording)
	options := stream.Options{
		HTTP:   config.ServerConfig,
		Limits: config.Limits,
		Counters: stream.Counters{
			RefusedEvents:  telemetry.AppTelemetryRefusedEvents,
			Repairs:        telemetry.AppTelemetryRepairs,
			FailedStreams:  telemetry.AppTelemetryFailedStreams,
			UnroutedEvents: telemetry.AppTelemetryUnroutedEvents,
		},
		Routes: func(server *stream.Server) http.Handler { return routes(server, config, packages, recording) },
	}
	if config.Database != "" {
		stored := &storedSessions{database: string(config.Database), logger: settings.Logger}
		recording.sources, options.Background = append(recording.sources, stored.get), stored.follow
	}
	return options, nil
}

func routes(server *stream.Server, config *Config, packages *apppackage.Set, recording http.Handler) http.Handler {
	router := stream.Router{Name: "an app.telemetry receiver", EventsPath: eventsPath, Routes: map[string]stream.Route{
		eventsPath:    {Methods: []string{http.MethodPost}, Handler: server.Handler(protocol{packages: packages, startTimes: starttime.NewTracker()})},
		recordingPath: {Methods: []string{http.MethodGet, http.MethodHead}, Handler: recording},
	}}
	return server.RefuseBrowsers(server.NewGuard(config.credentials()).Require(router))
}
