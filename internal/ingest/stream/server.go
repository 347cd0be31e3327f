package stream

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/receiver"
	"go.opentelemetry.io/collector/receiver/receiverhelper"
	"go.opentelemetry.io/otel/attribute"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/ingest/connlimit"
	"github.com/spanfold/spanfold/internal/ingest/stream/admission"
	"github.com/spanfold/spanfold/internal/ingest/stream/batching"
)

// closeGrace bounds the wait at shutdown for connections that have sent no whole request head.
const closeGrace = time.Second

// maxHeaderBytes is above what proxies pass on. With net/http's 1 MiB, each connection could hold that much.
const maxHeaderBytes = 64 << 10

// Options describe a [Server].
type Options struct {
	HTTP     confighttp.ServerConfig
	Limits   Limits
	Counters Counters
	// Routes returns the handler of all paths. It gets those for streams from [Server.Handler].
	Routes func(*Server) http.Handler
	// UnencryptedHTTP2 lets a client speak HTTP/2 without TLS, as gRPC clients do.
	UnencryptedHTTP2 bool
	// Background, if set, runs while the server listens. Shutdown ends its context and waits for it.
	Background func(context.Context)
}

// Server is a receiver with one listener for all three signals. The Collector
// starts and stops it once for each; only the first call counts.
type Server struct {
	settings  receiver.Settings
	config    confighttp.ServerConfig
	limits    Limits
	protocols http.Protocols
	routes    http.Handler
	telemetry *telemetry
	pipeline  *batching.Pipeline

	// The memory that all streams share.
	batches   *admission.Queue
	longLines *admission.LongLines
	metadata  admission.Semaphore
	async     *batching.AsyncQueue

	authenticator authenticator // nil without `auth`
	clientLog     *zap.Logger

	stopping   context.Context
	stop       context.CancelFunc
	unregister func()

	startOnce, shutdownOnce sync.Once
	http                    *http.Server
	serving                 sync.WaitGroup
	background              func(context.Context)
	// requests is held for reading by each request, so that Shutdown can wait for them all.
	requests sync.RWMutex
	// openRequests is bounded like the connections, since one of HTTP/2 may carry hundreds.
	openRequests atomic.Int64
}

// NewServer returns a server that has no consumers yet. It calls unregister when it shuts down.
func NewServer(settings receiver.Settings, options Options, unregister func()) (*Server, error) {
	report, err := receiverhelper.NewObsReport(receiverhelper.ObsReportSettings{
		ReceiverID: settings.ID, Transport: "http", LongLivedCtx: true, ReceiverCreateSettings: settings,
	})
	if err != nil {
		return nil, fmt.Errorf("creating the receiver's telemetry: %w", err)
	}
	counts := &telemetry{Counters: options.Counters, receiver: attribute.String("receiver", settings.ID.String())}
	s := &Server{
		settings: settings, config: options.HTTP, limits: options.Limits, telemetry: counts,
		pipeline:   batching.NewPipeline(report, settings.Logger, options.Limits.DeliveryTimeout, counts.unrouted),
		unregister: unregister, background: options.Background,
	}
	s.protocols.SetHTTP1(true)
	s.protocols.SetHTTP2(true)
	s.protocols.SetUnencryptedHTTP2(options.UnencryptedHTTP2)
	forLongLines := s.limits.MaxInFlightBytes / 4
	s.batches = admission.NewQueue(s.limits.MaxInFlightBytes-forLongLines, s.limits.InFlightTimeout, s.limits.MaxWaitingStreams)
	s.longLines = admission.NewLongLines(forLongLines, s.limits.InFlightTimeout, s.limits.InFlightTimeout/10)
	s.metadata = admission.NewSemaphore(s.limits.MaxMetadataBytes)
	s.async = batching.NewAsyncQueue(s.limits.AsyncQueueBytes, s.pipeline, s.reportAsyncLoss)
	// Left unset, confighttp would limit a body to 20 MiB, and decompress it as its Content-Encoding says.
	// A stream may have any length, and its first bytes tell its compression.
	if s.config.MaxRequestBodySize <= 0 {
		s.config.MaxRequestBodySize = math.MaxInt64
	}
	s.config.CompressionAlgorithms = []string{}
	s.stopping, s.stop = context.WithCancel(context.Background())
	s.clientLog = NewClientLog(settings.Logger)
	s.routes = options.Routes(s)
	return s, nil
}

// Pipeline is where the server's consumers are set, before Start.
func (s *Server) Pipeline() *batching.Pipeline { return s.pipeline }

func (s *Server) reportAsyncLoss(ctx context.Context, err error) {
	s.telemetry.count(ctx, s.telemetry.FailedStreams, reasonAsync)
	s.settings.Logger.Error("Events of an asynchronous request are lost", zap.Error(err))
}

// Start listens and serves.
func (s *Server) Start(ctx context.Context, host component.Host) (err error) {
	s.startOnce.Do(func() { err = s.start(ctx, host) })
	return err
}

func (s *Server) start(ctx context.Context, host component.Host) error {
	if err := s.takeAuthenticator(ctx, host); err != nil {
		return fmt.Errorf("finding the authenticator: %w", err)
	}
	server, err := s.config.ToServer(ctx, host.GetExtensions(), s.settings.TelemetrySettings, s.routes,
		confighttp.WithErrorHandler(WriteError), s.skipUnusedTelemetry(ctx))
	if err != nil {
		return fmt.Errorf("setting up the HTTP server: %w", err)
	}
	server.Handler = s.track(server.Handler)
	server.Protocols = &s.protocols
	server.MaxHeaderBytes = maxHeaderBytes
	server.ConnState = connlimit.ForHTTP(s.limits.MaxConnections, s.refuseConnection)
	server.BaseContext = func(net.Listener) context.Context { return context.WithValue(context.Background(), serverKey{}, s) }
	listener, err := s.config.ToListener(ctx)
	if err != nil {
		return fmt.Errorf("cannot listen on %s: %w", s.config.NetAddr.Endpoint, err)
	}
	s.http = server
	s.settings.Logger.Info("Listening", zap.String("endpoint", listener.Addr().String()))
	s.serving.Go(func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			componentstatus.ReportStatus(host, componentstatus.NewFatalErrorEvent(err))
		}
	})
	if s.background != nil {
		s.serving.Go(func() { s.background(s.stopping) })
	}
	return nil
}

// track lets Shutdown wait for a request, and refuses those that come after it, when the consumers may have stopped.
func (s *Server) track(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		admitted := s.requests.TryRLock()
		if !admitted {
			WriteError(w, r, "the server is shutting down", http.StatusServiceUnavailable)
			return
		}
		defer s.requests.RUnlock()
		open := s.openRequests.Add(1)
		defer s.openRequests.Add(-1)
		if limit := s.limits.MaxConnections; limit > 0 && open > int64(limit) {
			message := fmt.Sprintf("the server is overloaded: %d requests are open (max_connections)", limit)
			s.Refuse(w, r, &Refusal{Status: http.StatusServiceUnavailable, Reason: ReasonConnections, Message: message})
			return
		}
		growStack(0)
		next.ServeHTTP(w, withControl(w, r))
		_ = http.NewResponseController(w).Flush() // before Shutdown closes the connection
	})
}

// Shutdown ends the open streams, and returns once what they had read is delivered.
func (s *Server) Shutdown(ctx context.Context) (err error) {
	s.shutdownOnce.Do(func() { err = s.shutdown(ctx) })
	return err
}

func (s *Server) shutdown(ctx context.Context) error {
	s.unregister()
	s.stop()
	if s.http == nil {
		return nil
	}
	defer s.serving.Wait()
	err := s.endRequests(ctx)
	if late := s.async.Drain(ctx); late != nil {
		err = errors.Join(err, fmt.Errorf("waiting for the queue of asynchronous requests to drain: %w", late))
	}
	return err
}

func (s *Server) endRequests(ctx context.Context) error {
	graceCtx, cancel := context.WithTimeout(ctx, closeGrace)
	defer cancel()
	err := s.http.Shutdown(graceCtx)
	if graceCtx.Err() == nil {
		return err
	}
	// Some connections are still open. Wait for the requests that are delivering, as long as ctx allows, and then close them all.
	delivered := make(chan struct{})
	go func() {
		s.requests.Lock() // never unlocked, so that track refuses all later requests
		close(delivered)
	}()
	select {
	case <-delivered:
		return s.http.Close()
	case <-ctx.Done():
		return errors.Join(fmt.Errorf("waiting for the last events to be delivered: %w", ctx.Err()), s.http.Close())
	}
}
