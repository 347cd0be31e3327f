// Package apptelemetry records what happens in an application's requests, in the model of
// app.telemetry, and sends it to Spanfold's app_telemetry receiver.
//
// [Register] an application, then its modules and events. Each request gets what app.telemetry calls
// a context, from [Application.Middleware] or [Application.CreateContext]. It travels in a
// [context.Context], and events are recorded in it if their level is at most the level in force,
// which the collector sets.
//
// Everything is safe for concurrent use, and nothing but Flush and Close waits for the network.
// Nil pointers, zero values and a context.Context that carries no request record nothing.
//
// Data is sent by the transport rules of Elastic's agents. A chunked request opens with the first line.
// It ends at the limits of [Config], when the registration changes, and within 100 ms of a recorded
// error or failure. It is compressed with gzip, except to a loopback host. A request that gets no 2xx
// is not repeated: its lines count in [Application.Dropped], and the next request goes to the next
// URL, after 0, 1, 4, 9, 16, 25 and then 36 seconds. While polls fail, the last level stays in force.
package apptelemetry

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spanfold/spanfold/apptelemetry/internal/transport"
)

// Application is a registered application and its connection to the collector.
type Application struct {
	config    Config
	sender    *transport.Sender // nil if nothing is ever sent
	recording atomic.Pointer[transport.Recording]
	gates     gates
	registry  registry

	stop       context.CancelFunc
	background sync.WaitGroup
	ownPool    *http.Transport
}

// Register starts an application. It fails only for a faulty Config, and does not wait for the
// collector: until that answers, the level is LevelNormal. Call Close before the process ends.
func Register(config Config) (*Application, error) {
	if err := config.complete(); err != nil {
		return nil, fmt.Errorf("apptelemetry: %w", err)
	}
	urls, err := config.parseURLs()
	if err != nil {
		return nil, fmt.Errorf("apptelemetry: %w", err)
	}
	config.Properties = maps.Clone(config.Properties)
	a := &Application{config: config, stop: func() {}}
	if config.Version != "" {
		a.SetValue(ValueVersion, config.Version)
	}
	initial := transport.Recording{Level: int(LevelNormal), PropagationOnly: config.ContextPropagationOnly}
	a.recording.Store(&initial)
	if !config.DisableSend && !config.ContextPropagationOnly {
		a.connect(urls, initial)
	}
	return a, nil
}

func (a *Application) connect(urls []*url.URL, initial transport.Recording) {
	c := &a.config
	client := &transport.Client{
		URLs: urls, SecretToken: c.SecretToken, Transport: c.Transport, Timeout: c.ServerTimeout, Warn: a.warn,
		UserAgent: transport.UserAgent("spanfold-apptelemetry-go/"+sdkVersion(), c.Name, c.Version),
	}
	if client.Transport == nil {
		// Not http.DefaultTransport, which the application may have instrumented. An idle connection goes
		// before the collector's minute is up, since a stream that met its closing could not be sent again.
		a.ownPool = &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: 30 * time.Second}
		client.Transport = a.ownPool
	}
	limits := transport.Limits{QueueBytes: c.QueueBytes, RequestBytes: c.RequestBytes, RequestTime: c.RequestTime}
	a.sender = transport.NewSender(client, limits, a.registrationLines)

	ctx, stop := context.WithCancel(context.Background())
	a.stop = stop
	query := url.Values{"name": {c.Name}, "id": {c.ID}, "tier_name": {c.TierName}, "tier_id": {c.TierID}}
	a.background.Go(func() {
		client.Poll(ctx, query, c.PollInterval, initial, func(r transport.Recording) { a.recording.Store(&r) })
	})
	a.background.Go(func() { a.reportCounters(ctx) })
}

// Flush sends the counters and waits until the collector has answered for them and for every
// context released so far, or until ctx ends. It returns the first loss since the last Flush:
// a request that failed, or a full queue.
func (a *Application) Flush(ctx context.Context) error {
	if a == nil || a.sender == nil {
		return nil
	}
	a.sendCounters()
	return a.sender.Flush(ctx)
}

// Close flushes and stops the application's goroutines. Unlike Flush, it does not wait out a back-off.
// What is recorded later is dropped.
func (a *Application) Close(ctx context.Context) error {
	if a == nil || a.sender == nil {
		return nil
	}
	a.stop()
	a.background.Wait()
	a.sendCounters()
	err := a.sender.Close(ctx)
	if a.ownPool != nil {
		a.ownPool.CloseIdleConnections()
	}
	return err
}

// Dropped counts the contexts, logs and counter readings that found the queue full or were in
// a request that failed.
func (a *Application) Dropped() uint64 {
	if a == nil || a.sender == nil {
		return 0
	}
	return a.sender.Dropped()
}

// unregistered is true for nil and for an Application that did not come from Register.
func (a *Application) unregistered() bool { return a == nil || a.stop == nil }

func (a *Application) send(line []byte, urgent bool) {
	if a.sender != nil && !a.recording.Load().PropagationOnly {
		a.sender.Send(line, urgent)
	}
}

func (a *Application) warn(err error) {
	cmp.Or(a.config.Logger, slog.Default()).Warn("apptelemetry: " + err.Error())
}

func sdkVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if module.Path == "github.com/spanfold/spanfold" && module.Version != "" && module.Version != "(devel)" {
				return module.Version
			}
		}
	}
	return "devel"
}
