package stream

import (
	"context"
	"net/http"

	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/confighttp/xconfighttp"
	"go.opentelemetry.io/contrib/instrumentation/net/http/otelhttp"
	"go.opentelemetry.io/otel/metric/noop"
)

// growStack makes the runtime enlarge a new connection's stack now, while there is little to copy. Otherwise it
// would do so twice, from deep inside the middleware and the decoder. It saves about 2% of the process's CPU time
// where each request has a new connection, and nothing otherwise (docs/performance.md).
//
//go:noinline
func growStack(at int) byte {
	var frame [8 << 10]byte
	frame[at] = 1
	return frame[at/2]
}

// skipUnusedTelemetry turns confighttp's instrumentation off where the Collector keeps
// neither metrics nor traces of itself. It would still build each request's attributes.
func (s *Server) skipUnusedTelemetry(ctx context.Context) confighttp.ToServerOption {
	_, noMetrics := s.telemetry.FailedStreams.(noop.Int64Counter)
	_, probe := s.settings.TracerProvider.Tracer("").Start(ctx, "") // only an ended span is exported
	used := !noMetrics || probe.SpanContext().IsValid()
	return xconfighttp.WithOtelHTTPOptions(otelhttp.WithFilter(func(*http.Request) bool { return used }))
}
