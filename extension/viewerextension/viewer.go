package viewerextension

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/extension"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/ingest/connlimit"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
	"github.com/spanfold/spanfold/internal/viewer"
	"github.com/spanfold/spanfold/internal/viewer/pages"
)

// closeGrace bounds the wait at shutdown for connections that a browser has opened ahead of need.
const closeGrace = 250 * time.Millisecond

// maxConnections is far above what the browsers of a team open.
const maxConnections = 1000

// viewerExtension runs the server of package viewer.
type viewerExtension struct {
	config   *Config
	settings extension.Settings
	client   storage.Client
	// extensions are those of the Collector. Start sets them.
	extensions map[component.ID]component.Component
	listeners  atomic.Pointer[pages.Listeners]

	address net.Addr
	server  *http.Server
	cancel  context.CancelFunc
	serving sync.WaitGroup
}

func newViewer(config *Config, settings extension.Settings) *viewerExtension {
	return &viewerExtension{config: config, settings: settings}
}

// Start listens. The Collector starts extensions before receivers, and so before the database is made.
func (v *viewerExtension) Start(ctx context.Context, host component.Host) (err error) {
	v.extensions = host.GetExtensions()
	v.client, err = backend.OpenClient(string(v.config.Database))
	if err != nil {
		return err
	}
	handler := viewer.New(viewer.Options{
		Client: v.client, QueryTimeout: v.config.QueryTimeout, Listeners: v.knownListeners, Logger: v.settings.Logger,
		Database: backend.Describe(string(v.config.Database)),
		BasePath: strings.TrimSuffix(v.config.BasePath, "/"),
	})
	config := v.config.ServerConfig
	server, err := config.ToServer(ctx, v.extensions, v.settings.TelemetrySettings, handler, confighttp.WithErrorHandler(viewer.Refuse))
	if err != nil {
		return err
	}
	listener, err := config.ToListener(ctx)
	if err != nil {
		return fmt.Errorf("the viewer cannot listen on %s: %w", config.NetAddr.Endpoint, err)
	}
	v.address, v.server = listener.Addr(), server
	server.ConnState = connlimit.ForHTTP(maxConnections, func() {}) // a browser says that it was refused
	guard := viewer.Guard{Address: v.address, AllowedHosts: v.config.AllowedHosts}
	server.Handler = guard.Wrap(server.Handler)
	var running context.Context
	running, v.cancel = context.WithCancel(context.Background())
	server.BaseContext = func(net.Listener) context.Context { return running }

	v.settings.Logger.Info("Listening", zap.Stringer("endpoint", v.address))
	if guard.BeyondLoopback() && !config.Auth.HasValue() {
		v.settings.Logger.Warn("The viewer listens beyond loopback with no authenticator: whoever reaches the port "+
			"can read all that is stored and start recording sessions. Set its auth", zap.Stringer("endpoint", v.address))
	}
	v.serving.Go(func() {
		err := server.Serve(listener)
		if !errors.Is(err, http.ErrServerClosed) {
			componentstatus.ReportStatus(host, componentstatus.NewFatalErrorEvent(err))
		}
	})
	return nil
}

// Shutdown cancels the queries under way.
func (v *viewerExtension) Shutdown(ctx context.Context) (err error) {
	if v.server != nil {
		v.cancel()
		ctx, cancel := context.WithTimeout(ctx, closeGrace)
		defer cancel()
		err = v.server.Shutdown(ctx)
		if err != nil {
			err = v.server.Close()
		}
		v.serving.Wait()
	}
	if v.client != nil {
		err = errors.Join(err, v.client.Close())
	}
	return err
}
