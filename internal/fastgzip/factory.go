// Package fastgzip gives the Collector's otlp_http exporter the gzip of klauspost/compress. With the
// standard library's, a process that forwards events takes 1.34 times the CPU (docs/performance.md).
//
// confighttp has no hook for a compressor, so the exporter is told not to compress, and gets a
// middleware that does. Middlewares run after the authenticator, which would thus sign a body that is
// not the one sent. So an exporter with an authenticator keeps the Collector's own gzip.
package fastgzip

import (
	"context"
	"maps"
	"net/http"
	"slices"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configcompression"
	"go.opentelemetry.io/collector/config/configmiddleware"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/exporter"
	"go.opentelemetry.io/collector/exporter/otlphttpexporter"
	"go.opentelemetry.io/collector/exporter/xexporter"
	"go.opentelemetry.io/collector/extension/extensionmiddleware"
)

// defaultLevel takes 30% less time on OTLP than the library's default, for 5% more bytes.
const defaultLevel = 3

var middlewareID = component.MustNewID("spanfold_gzip")

// Install replaces otlp_http among the factories, under its older name too.
func Install(factories map[component.Type]exporter.Factory) {
	stock := otlphttpexporter.NewFactory().(xexporter.Factory)
	options := []xexporter.FactoryOption{
		xexporter.WithTraces(creating(stock.CreateTraces, func(c component.Component, e exporter.Traces) exporter.Traces {
			return traces{c, e}
		}), stock.TracesStability()),
		xexporter.WithLogs(creating(stock.CreateLogs, func(c component.Component, e exporter.Logs) exporter.Logs {
			return logs{c, e}
		}), stock.LogsStability()),
		xexporter.WithMetrics(creating(stock.CreateMetrics, func(c component.Component, e exporter.Metrics) exporter.Metrics {
			return metrics{c, e}
		}), stock.MetricsStability()),
		xexporter.WithProfiles(stock.CreateProfiles, stock.ProfilesStability()),
	}
	var names []component.Type
	for name, factory := range factories {
		if factory.Type() != stock.Type() {
			continue
		}
		names = append(names, name)
		if name != stock.Type() {
			options = append(options, xexporter.WithDeprecatedTypeAlias(name))
		}
	}
	fast := xexporter.NewFactory(stock.Type(), stock.CreateDefaultConfig, options...)
	for _, name := range names {
		factories[name] = fast
	}
}

type traces struct {
	component.Component
	consumer.Traces
}

type logs struct {
	component.Component
	consumer.Logs
}

type metrics struct {
	component.Component
	consumer.Metrics
}

// creating wraps the function that creates one signal's exporter. join builds an exporter that
// starts and stops like its first argument, and consumes data like its second.
func creating[E component.Component](
	create func(context.Context, exporter.Settings, component.Config) (E, error), join func(component.Component, E) E,
) func(context.Context, exporter.Settings, component.Config) (E, error) {
	return func(ctx context.Context, settings exporter.Settings, given component.Config) (E, error) {
		config := *given.(*otlphttpexporter.Config) // a copy, since the signals share it
		client := &config.ClientConfig
		if client.Compression != configcompression.TypeGzip || client.Auth.HasValue() {
			return create(ctx, settings, given)
		}
		level := client.CompressionParams.Level
		if level == 0 || level == configcompression.DefaultCompressionLevel {
			level = defaultLevel
		}
		client.Compression = ""
		client.Middlewares = slices.Concat([]configmiddleware.Config{{ID: middlewareID}}, client.Middlewares)
		created, err := create(ctx, settings, &config)
		if err != nil {
			return created, err
		}
		return join(withMiddleware{created, int(level)}, created), nil
	}
}

// withMiddleware starts an exporter on a host that has the middleware among its extensions.
type withMiddleware struct {
	component.Component
	level int
}

func (w withMiddleware) Start(ctx context.Context, host component.Host) error {
	all := extensions{middlewareID: middleware{level: w.level}}
	maps.Copy(all, host.GetExtensions())
	return w.Component.Start(ctx, all)
}

type extensions map[component.ID]component.Component

func (e extensions) GetExtensions() map[component.ID]component.Component { return e }

type middleware struct {
	component.StartFunc
	component.ShutdownFunc
	level int
}

func (m middleware) GetHTTPRoundTripper(context.Context) (extensionmiddleware.WrapHTTPRoundTripperFunc, error) {
	return func(_ context.Context, next http.RoundTripper) (http.RoundTripper, error) {
		return &transport{next: next, level: m.level}, nil
	}, nil
}
