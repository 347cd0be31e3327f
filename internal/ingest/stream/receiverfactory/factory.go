// Package receiverfactory makes a Collector receiver of a stream server.
package receiverfactory

import (
	"context"
	"sync"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/receiver"

	"github.com/spanfold/spanfold/internal/ingest/stream"
	"github.com/spanfold/spanfold/internal/ingest/stream/batching"
)

// Stability is a receiver's stability for each signal.
type Stability struct {
	Traces, Logs, Metrics component.StabilityLevel
}

// New returns the factory of a receiver that gives one [stream.Server] to all
// the pipelines that name it. It calls options once for each server.
func New[C any](kind component.Type, stability Stability, defaults func() *C, options func(receiver.Settings, *C) (stream.Options, error)) receiver.Factory {
	f := &factory[C]{options: options, servers: map[*C]*stream.Server{}}
	return receiver.NewFactory(kind, func() component.Config { return defaults() },
		receiver.WithTraces(func(_ context.Context, settings receiver.Settings, config component.Config, next consumer.Traces) (receiver.Traces, error) {
			return f.connect(settings, config.(*C), func(p *batching.Pipeline) { p.Traces = next })
		}, stability.Traces),
		receiver.WithLogs(func(_ context.Context, settings receiver.Settings, config component.Config, next consumer.Logs) (receiver.Logs, error) {
			return f.connect(settings, config.(*C), func(p *batching.Pipeline) { p.Logs = next })
		}, stability.Logs),
		receiver.WithMetrics(func(_ context.Context, settings receiver.Settings, config component.Config, next consumer.Metrics) (receiver.Metrics, error) {
			return f.connect(settings, config.(*C), func(p *batching.Pipeline) { p.Metrics = next })
		}, stability.Metrics))
}

type factory[C any] struct {
	options func(receiver.Settings, *C) (stream.Options, error)

	mu      sync.Mutex
	servers map[*C]*stream.Server
}

// connect adds a consumer to the server of a configuration. It makes the server
// if there is none, or if the last one was shut down.
func (f *factory[C]) connect(settings receiver.Settings, config *C, add func(*batching.Pipeline)) (component.Component, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	server, ok := f.servers[config]
	if !ok {
		options, err := f.options(settings, config)
		if err != nil {
			return nil, err
		}
		server, err = stream.NewServer(settings, options, func() { f.forget(config) })
		if err != nil {
			return nil, err
		}
		f.servers[config] = server
	}
	add(server.Pipeline())
	return server, nil
}

func (f *factory[C]) forget(config *C) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.servers, config)
}
