package otlp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/config/configgrpc"
	"go.opentelemetry.io/collector/receiver"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	grpcstatus "google.golang.org/grpc/status"

	"github.com/spanfold/spanfold/internal/health"
	"github.com/spanfold/spanfold/internal/ingest/connlimit"
	"github.com/spanfold/spanfold/internal/ingest/otlpguard"
	"github.com/spanfold/spanfold/internal/ingest/stream"
	"github.com/spanfold/spanfold/internal/ingest/stream/batching"
)

const (
	// streamWindow is all that a call can send before its turn to be read. grpc-go would let it grow to 16 MiB.
	streamWindow     = 64 << 10
	connectionWindow = 4 << 20
	maxHeaderBytes   = 64 << 10
	// defaultMaxStreams is net/http's limit on the calls of one connection. grpc-go has none.
	defaultMaxStreams = 250
	// defaultMaxIdle frees the places of connections that nobody uses. Clients connect again by themselves.
	defaultMaxIdle = 15 * time.Minute
)

// GRPCOptions describe a [GRPCServer].
type GRPCOptions struct {
	Config         configgrpc.ServerConfig
	MaxConnections int
	Guard          *otlpguard.Guard
	Pipeline       *batching.Pipeline
	// Signals are those that have a pipeline. The others are answered with UNIMPLEMENTED.
	Signals []otlpguard.Signal
	// Refusals counts refused calls and connections, by "receiver" and "reason".
	Refusals metric.Int64Counter
}

// GRPCServer serves OTLP/gRPC with grpc-go, and so honours all of the Collector's settings for a gRPC server.
type GRPCServer struct {
	settings  receiver.Settings
	options   GRPCOptions
	reader    *messageReader
	clientLog *zap.Logger

	server  *grpc.Server
	serving sync.WaitGroup
}

// NewGRPCServer returns a server that may be started and shut down once.
func NewGRPCServer(settings receiver.Settings, options GRPCOptions) *GRPCServer {
	return &GRPCServer{settings: settings, options: options, reader: newMessageReader(), clientLog: stream.NewClientLog(settings.Logger)}
}

// Start listens and serves.
func (s *GRPCServer) Start(ctx context.Context, host component.Host) error {
	config := s.options.Config
	config.MaxConcurrentStreams = cmp.Or(config.MaxConcurrentStreams, defaultMaxStreams)
	keepalive := config.Keepalive.GetOrInsertDefault().ServerParameters.GetOrInsertDefault()
	keepalive.MaxConnectionIdle = cmp.Or(keepalive.MaxConnectionIdle, defaultMaxIdle)
	server, err := config.ToServer(ctx, host.GetExtensions(), s.settings.TelemetrySettings,
		configgrpc.WithGrpcServerOption(grpc.ForceServerCodecV2(rawCodec{})),
		configgrpc.WithGrpcServerOption(grpc.StaticStreamWindowSize(streamWindow)),
		configgrpc.WithGrpcServerOption(grpc.StaticConnWindowSize(connectionWindow)),
		configgrpc.WithGrpcServerOption(grpc.MaxHeaderListSize(maxHeaderBytes)))
	if err != nil {
		return fmt.Errorf("setting up the gRPC server: %w", err)
	}
	for _, kind := range s.options.Signals {
		name, method := path.Split(signals[kind].grpcPath)
		handler := s.handlerOf(service{pipeline: s.options.Pipeline, signal: signals[kind]})
		methods := []grpc.MethodDesc{{MethodName: method, Handler: handler}}
		server.RegisterService(&grpc.ServiceDesc{ServiceName: strings.Trim(name, "/"), Methods: methods}, nil)
	}
	listener, err := config.NetAddr.Listen(ctx)
	if err != nil {
		return fmt.Errorf("cannot listen on %s: %w", config.NetAddr.Endpoint, err)
	}
	s.server = server
	s.settings.Logger.Info("Listening", zap.Stringer("endpoint", listener.Addr()))
	s.serving.Go(func() {
		err := server.Serve(connlimit.Listener(listener, s.options.MaxConnections, s.refuseConnection))
		if err != nil && !errors.Is(err, grpc.ErrServerStopped) {
			componentstatus.ReportStatus(host, componentstatus.NewFatalErrorEvent(err))
		}
	})
	return nil
}

// Shutdown returns once what was read is delivered.
func (s *GRPCServer) Shutdown(context.Context) error {
	close(s.reader.stopping)
	if s.server != nil {
		s.server.GracefulStop()
	}
	s.serving.Wait()
	return nil
}

// handlerOf reads a message only after the interceptors have run, so a caller without credentials costs no memory.
func (s *GRPCServer) handlerOf(target service) grpc.MethodHandler {
	info := &grpc.UnaryServerInfo{FullMethod: target.signal.grpcPath}
	return func(_ any, ctx context.Context, receive func(any) error, intercept grpc.UnaryServerInterceptor) (any, error) {
		admitted := false
		// configgrpc always sets an interceptor.
		response, err := intercept(ctx, nil, info, func(ctx context.Context, _ any) (any, error) {
			admitted = true
			return s.serve(ctx, target, receive)
		})
		if !admitted {
			s.report(ctx, stream.ReasonUnauthorized, "the authenticator refused it") // its own words may quote the credentials
		}
		return response, err
	}
}

func (s *GRPCServer) serve(ctx context.Context, target service, receive func(any) error) (*rawMessage, error) {
	response, err := s.readAndExport(ctx, target, receive)
	if err == nil {
		return &rawMessage{bytes: response}, nil
	}
	refusal := refusalOf(err)
	if refusal.Status == http.StatusBadRequest && grpcstatus.Code(err) == codes.ResourceExhausted {
		// grpc-go has answered already.
		refusal.Reason, refusal.Message = stream.ReasonTooLarge, grpcstatus.Convert(err).Message()+" (max_recv_msg_size_mib)"
	}
	s.report(ctx, refusal.Reason, refusal.Message)
	return nil, grpcstatus.Error(codeOf(refusal.Status), refusal.Message)
}

func (s *GRPCServer) readAndExport(ctx context.Context, target service, receive func(any) error) ([]byte, error) {
	message, err := s.reader.read(ctx, receive)
	if err != nil {
		return nil, err
	}
	memory := s.options.Guard.Reserve()
	defer memory.Release()
	err = memory.Hold(message)
	if err != nil {
		return nil, err
	}
	return target.export(ctx, s.senderOf(ctx), memory, otlpguard.Protobuf, message)
}

func (s *GRPCServer) senderOf(ctx context.Context) health.Sender {
	userAgent := strings.Join(metadata.ValueFromIncomingContext(ctx, "user-agent"), " ")
	return health.Sender{Receiver: s.settings.ID.String(), Client: health.ClientOf(userAgent)}
}

func (s *GRPCServer) refuseConnection() {
	s.report(context.Background(), stream.ReasonConnections, fmt.Sprintf("all %d connections are in use (max_connections)", s.options.MaxConnections))
}

// report counts and logs a refusal.
func (s *GRPCServer) report(ctx context.Context, reason, message string) {
	s.options.Refusals.Add(ctx, 1, metric.WithAttributes(attribute.String("receiver", s.settings.ID.String()), attribute.String("reason", reason)))
	health.Process.Count(s.senderOf(ctx), health.Counts{FailedRequests: 1}, message)
	s.clientLog.Warn("A request was refused: "+reason, zap.String("error", message))
}
