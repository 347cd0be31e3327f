package otlpreceiver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/xconsumer"
	"go.opentelemetry.io/collector/receiver"
	upstream "go.opentelemetry.io/collector/receiver/otlpreceiver"
	"go.opentelemetry.io/collector/receiver/receiverhelper"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/metric/noop"

	"github.com/spanfold/spanfold/internal/ingest/otlp"
	"github.com/spanfold/spanfold/internal/ingest/otlpguard"
	"github.com/spanfold/spanfold/internal/ingest/stream"
	"github.com/spanfold/spanfold/internal/ingest/stream/batching"
	"github.com/spanfold/spanfold/receiver/otlpreceiver/internal/metadata"
)

// otlpReceiver has a server for each protocol. The Collector starts and stops it once for each signal; only the first call counts.
type otlpReceiver struct {
	settings   receiver.Settings
	config     *Config
	unregister func()

	// A signal that the configuration does not use has no consumer.
	traces   consumer.Traces
	logs     consumer.Logs
	metrics  consumer.Metrics
	profiles xconsumer.Profiles

	startOnce, shutdownOnce sync.Once
	servers                 []component.Component
}

func (r *otlpReceiver) Start(ctx context.Context, host component.Host) (err error) {
	r.startOnce.Do(func() { err = r.start(ctx, host) })
	return err
}

func (r *otlpReceiver) start(ctx context.Context, host component.Host) (err error) {
	if r.profiles != nil {
		r.servers, err = r.newUpstreamServer(ctx)
	} else {
		r.servers, err = r.newServers()
	}
	if err != nil {
		return err
	}
	for _, server := range r.servers {
		err = server.Start(ctx, host)
		if err != nil {
			return errors.Join(err, r.Shutdown(ctx))
		}
	}
	return nil
}

func (r *otlpReceiver) Shutdown(ctx context.Context) (err error) {
	r.shutdownOnce.Do(func() {
		r.unregister()
		for _, server := range r.servers {
			err = errors.Join(err, server.Shutdown(ctx))
		}
	})
	return err
}

func (r *otlpReceiver) newServers() ([]component.Component, error) {
	telemetry, err := metadata.NewTelemetryBuilder(r.settings.TelemetrySettings)
	if err != nil {
		return nil, fmt.Errorf("creating the receiver's counters: %w", err)
	}
	guard := otlpguard.New(r.config.guardLimits())
	guard.SizeKey = "max_request_body_size"
	var servers []component.Component
	if r.config.Protocols.GRPC.HasValue() {
		server, err := r.newGRPCServer(guard, telemetry.OtlpFailedRequests)
		if err != nil {
			return nil, err
		}
		servers = append(servers, server)
	}
	if r.config.Protocols.HTTP.HasValue() {
		server, err := r.newHTTPServer(guard, telemetry.OtlpFailedRequests)
		if err != nil {
			return nil, err
		}
		servers = append(servers, server)
	}
	return servers, nil
}

func (r *otlpReceiver) newGRPCServer(guard *otlpguard.Guard, refusals metric.Int64Counter) (*otlp.GRPCServer, error) {
	report, err := receiverhelper.NewObsReport(receiverhelper.ObsReportSettings{
		ReceiverID: r.settings.ID, Transport: "grpc", ReceiverCreateSettings: r.settings,
	})
	if err != nil {
		return nil, fmt.Errorf("creating the receiver's telemetry: %w", err)
	}
	neverUnrouted := func(context.Context, string, int) {} // only signals with a pipeline are served
	pipeline := batching.NewPipeline(report, r.settings.Logger, r.config.DeliveryTimeout, neverUnrouted)
	r.connect(pipeline)
	return otlp.NewGRPCServer(r.settings, otlp.GRPCOptions{
		Config: *r.config.Protocols.GRPC.Get(), MaxConnections: r.config.MaxConnections,
		Guard: guard, Pipeline: pipeline, Signals: r.signals(), Refusals: refusals,
	}), nil
}

func (r *otlpReceiver) newHTTPServer(guard *otlpguard.Guard, refusals metric.Int64Counter) (*stream.Server, error) {
	config := r.config.Protocols.HTTP.Get().ServerConfig
	config.ReadTimeout = cmp.Or(config.ReadTimeout, time.Minute) // or a request could trickle for ever
	limits := stream.DefaultLimits()
	limits.MaxConnections, limits.DeliveryTimeout = r.config.MaxConnections, r.config.DeliveryTimeout
	unused := noop.Int64Counter{}
	server, err := stream.NewServer(r.settings, stream.Options{
		HTTP: config, Limits: limits,
		Counters: stream.Counters{FailedStreams: refusals, RefusedEvents: unused, Repairs: unused, UnroutedEvents: unused},
		Routes:   func(server *stream.Server) http.Handler { return r.routes(server, guard) },
	}, func() {})
	if err != nil {
		return nil, err
	}
	r.connect(server.Pipeline())
	return server, nil
}

func (r *otlpReceiver) routes(server *stream.Server, guard *otlpguard.Guard) http.Handler {
	config := r.config.Protocols.HTTP.Get()
	paths := map[otlpguard.Signal]upstream.SanitizedURLPath{
		otlpguard.Traces: config.TracesURLPath, otlpguard.Logs: config.LogsURLPath, otlpguard.Metrics: config.MetricsURLPath,
	}
	options := otlp.HTTPOptions{
		Guard: guard, Compressions: config.ServerConfig.CompressionAlgorithms,
		Authorize: server.NewGuard(stream.Credentials{}).Require, // asks the authenticator, if there is one
	}
	routes := map[string]stream.Route{}
	var served []string
	for _, signal := range r.signals() {
		path := "/" + strings.Trim(string(paths[signal]), "/")
		routes[path] = otlp.HTTPRoute(server, signal, options)
		served = append(served, path)
	}
	return stream.Router{Name: "an OTLP receiver", EventsPath: strings.Join(served, ", "), Routes: routes}
}

func (r *otlpReceiver) connect(pipeline *batching.Pipeline) {
	pipeline.Traces, pipeline.Logs, pipeline.Metrics = r.traces, r.logs, r.metrics
}

// signals returns those that have a pipeline.
func (r *otlpReceiver) signals() []otlpguard.Signal {
	var routed []otlpguard.Signal
	if r.traces != nil {
		routed = append(routed, otlpguard.Traces)
	}
	if r.logs != nil {
		routed = append(routed, otlpguard.Logs)
	}
	if r.metrics != nil {
		routed = append(routed, otlpguard.Metrics)
	}
	return routed
}
