package viewerextension

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/extension"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
)

// closeGrace bounds the wait at shutdown for connections that a browser has opened ahead of need.
const closeGrace = 250 * time.Millisecond

type viewer struct {
	config   *Config
	settings extension.Settings
	reader   storage.Client
	// turns has an element for each request that may query the database now.
	turns chan struct{}
	// intake is where this process takes data, for the page of an empty database.
	intake intakeAddresses

	address net.Addr
	server  *http.Server
	cancel  context.CancelFunc
	serving sync.WaitGroup
}

func newViewer(config *Config, settings extension.Settings) *viewer {
	return &viewer{config: config, settings: settings, turns: make(chan struct{}, maxConcurrentQueries)}
}

// Start listens. The Collector starts extensions before receivers, and so before the database is made.
func (v *viewer) Start(ctx context.Context, host component.Host) (err error) {
	if v.reader, err = backend.OpenClient(string(v.config.Database)); err != nil {
		return err
	}
	config := v.config.ServerConfig
	server, err := config.ToServer(ctx, host.GetExtensions(), v.settings.TelemetrySettings, v.routes(), confighttp.WithErrorHandler(refuse))
	if err != nil {
		return err
	}
	listener, err := config.ToListener(ctx)
	if err != nil {
		return fmt.Errorf("the viewer cannot listen on %s: %w", config.NetAddr.Endpoint, err)
	}
	v.address, v.server = listener.Addr(), server
	server.Handler = v.guard(server.Handler)
	var running context.Context
	running, v.cancel = context.WithCancel(context.Background())
	server.BaseContext = func(net.Listener) context.Context { return running }

	v.settings.Logger.Info("Listening", zap.Stringer("endpoint", v.address))
	if v.beyondLoopback() && !config.Auth.HasValue() {
		v.settings.Logger.Warn("The viewer listens beyond loopback with no authenticator: whoever reaches the port "+
			"can read all that is stored and start recording sessions. Set its auth", zap.Stringer("endpoint", v.address))
	}
	v.serving.Go(func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			componentstatus.ReportStatus(host, componentstatus.NewFatalErrorEvent(err))
		}
	})
	return nil
}

// Shutdown cancels the queries under way.
func (v *viewer) Shutdown(ctx context.Context) (err error) {
	if v.server != nil {
		v.cancel()
		ctx, cancel := context.WithTimeout(ctx, closeGrace)
		defer cancel()
		if v.server.Shutdown(ctx) != nil {
			err = v.server.Close()
		}
		v.serving.Wait()
	}
	if v.reader != nil {
		err = errors.Join(err, v.reader.Close())
	}
	return err
}
