// Package otlp serves OTLP over HTTP and gRPC as routes of a stream server, so that it shares that
// server's port, TLS, credentials and pipelines. [GRPCServer] is for a port that has gRPC alone.
// Package otlpguard bounds each request before it is decoded.
package otlp

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"

	"go.opentelemetry.io/collector/consumer/consumererror"

	"github.com/spanfold/spanfold/internal/ingest/otlpguard"
	"github.com/spanfold/spanfold/internal/ingest/stream"
)

// Options configure the routes.
type Options struct {
	Limits otlpguard.Limits
	// DefaultEnvironment is the environment of a resource that names none.
	DefaultEnvironment string
	// Authorize wraps each route in the server's access checks.
	Authorize func(http.Handler) http.Handler
}

// transport is how OTLP's messages travel: as plain HTTP bodies, or as gRPC.
type transport interface {
	// format reports false for a Content-Type that the transport does not take.
	format(r *http.Request) (_ otlpguard.Format, ok bool)
	// unwrap returns the request's message, decompressed.
	unwrap(r *http.Request, body []byte, memory *otlpguard.Reservation) ([]byte, error)
	writeResponse(w http.ResponseWriter, format otlpguard.Format, message []byte)
	// writeError takes the HTTP status that stands for the error.
	writeError(w http.ResponseWriter, r *http.Request, message string, status int)
}

// Routes returns the handlers of all OTLP paths, by path.
func Routes(server *stream.Server, options Options) map[string]stream.Route {
	guard := otlpguard.New(options.Limits)
	routes := map[string]stream.Route{}
	for _, s := range signals {
		for path, t := range map[string]transport{s.httpPath: httpTransport{}, s.grpcPath: grpcTransport{}} {
			h := &handler{server: server, guard: guard, transport: t}
			h.service = service{pipeline: server.Pipeline(), signal: s, environment: options.DefaultEnvironment}
			routes[path] = h.route(options.Authorize)
		}
	}
	return routes
}

// HTTPOptions configure a route that takes OTLP/HTTP alone.
type HTTPOptions struct {
	Guard *otlpguard.Guard
	// Compressions are the values of Content-Encoding that are taken. Empty means all that the guard knows.
	Compressions []string
	Authorize    func(http.Handler) http.Handler
}

// HTTPRoute returns the handler of one signal.
func HTTPRoute(server *stream.Server, kind otlpguard.Signal, options HTTPOptions) stream.Route {
	t := httpTransport{compressions: options.Compressions}
	h := &handler{server: server, transport: t, service: service{pipeline: server.Pipeline(), signal: signals[kind]}, guard: options.Guard}
	return h.route(options.Authorize)
}

// handler serves one signal over one transport.
type handler struct {
	service
	server    *stream.Server
	guard     *otlpguard.Guard
	transport transport
}

func (h *handler) route(authorize func(http.Handler) http.Handler) stream.Route {
	return stream.Route{Methods: []string{http.MethodPost}, Handler: stream.WithErrorWriter(authorize(h), h.transport.writeError)}
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	format, ok := h.transport.format(r)
	if !ok {
		h.server.Refuse(w, r, refusalOf(errContentType))
		return
	}
	body := h.server.OpenBody(w, r)
	response, err := h.readAndExport(r, body, format)
	body.Finish()
	if err != nil {
		h.server.Refuse(w, r, refusalOf(err))
		return
	}
	h.transport.writeResponse(w, format, response)
}

func (h *handler) readAndExport(r *http.Request, source io.Reader, format otlpguard.Format) ([]byte, error) {
	memory := h.guard.Reserve()
	defer memory.Release()
	body, err := memory.Read(source)
	if err != nil {
		return nil, fmt.Errorf("reading the body: %w", err)
	}
	message, err := h.transport.unwrap(r, body, memory)
	if err != nil {
		return nil, err
	}
	return h.export(r.Context(), h.server.SenderOf(r), memory, format, message)
}

var errContentType = errors.New("the Content-Type must be application/x-protobuf or application/json, or application/grpc on a gRPC path")

// pipelineError is a consumer's refusal.
type pipelineError struct{ error }

// refusalOf chooses the status by which a client knows whether to send again: only after 503.
func refusalOf(err error) *stream.Refusal {
	refusal := &stream.Refusal{Status: http.StatusBadRequest, Reason: stream.ReasonBroken, Message: err.Error()}
	refused, fromPipeline := errors.AsType[pipelineError](err)
	tooLong, overBodyLimit := errors.AsType[*http.MaxBytesError](err)
	switch {
	case fromPipeline && consumererror.IsPermanent(refused.error):
		refusal.Status, refusal.Reason = http.StatusInternalServerError, stream.ReasonPipeline
	case fromPipeline:
		refusal.Status, refusal.Reason = http.StatusServiceUnavailable, stream.ReasonPipeline
	case overBodyLimit:
		refusal.Status, refusal.Reason = http.StatusRequestEntityTooLarge, stream.ReasonTooLarge
		refusal.Message = fmt.Sprintf("the request is larger than %d bytes (max_request_body_size)", tooLong.Limit)
	case errors.Is(err, otlpguard.ErrTooLarge):
		refusal.Status, refusal.Reason = http.StatusRequestEntityTooLarge, stream.ReasonTooLarge
	case errors.Is(err, otlpguard.ErrOverloaded):
		refusal.Status, refusal.Reason = http.StatusServiceUnavailable, stream.ReasonOverloaded
	case errors.Is(err, stream.ErrInterrupted):
		refusal.Status, refusal.Reason = http.StatusServiceUnavailable, stream.ReasonShutdown
		refusal.Message = "the server is shutting down"
	case errors.Is(err, errSlowMessage):
		refusal.Status, refusal.Reason = http.StatusRequestTimeout, stream.ReasonSlow
	case errors.Is(err, os.ErrDeadlineExceeded):
		refusal.Status, refusal.Reason = http.StatusRequestTimeout, stream.ReasonSlow
		refusal.Message = "the body did not arrive in time (read_timeout)"
	case errors.Is(err, otlpguard.ErrCompression), errors.Is(err, errContentType):
		refusal.Status = http.StatusUnsupportedMediaType
	}
	return refusal
}
