package elasticintakereceiver

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/consumer/consumererror"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/pdata/ptrace/ptraceotlp"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
)

const oneOTLPSpan = `{"resourceSpans":[{"scopeSpans":[{"spans":[{"name":"a"}]}]}]}`

func (r *rig) postOTLP(path, body string) reply {
	r.t.Helper()
	return r.request(http.MethodPost, path, body, http.Header{"Content-Type": {"application/json; charset=utf-8"}})
}

// grpcExporter returns a function that exports so many spans, always over the same connection.
func (r *rig) grpcExporter() func(spans int) error {
	connection, err := grpc.NewClient(r.address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(r.t, err)
	r.t.Cleanup(func() { assert.NoError(r.t, connection.Close()) })
	return func(spans int) error {
		request := ptraceotlp.NewExportRequest()
		list := request.Traces().ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans()
		for range spans {
			list.AppendEmpty()
		}
		_, err := ptraceotlp.NewGRPCClient(connection).Export(r.t.Context(), request)
		return err
	}
}

func TestOTLPClientsLearnWhetherToSendAgain(t *testing.T) {
	for _, c := range []struct {
		refusal error
		status  int
		code    codes.Code
	}{
		{errors.New("100% full: é"), http.StatusServiceUnavailable, codes.Unavailable},
		{consumererror.NewPermanent(errors.New("100% full: é")), http.StatusInternalServerError, codes.Internal},
	} {
		r := start(t, func(r *rig) { r.gate = func(context.Context, ptrace.Traces) error { return c.refusal } })
		got := r.postOTLP("/v1/traces", oneOTLPSpan)
		assert.Equal(t, c.status, got.status)
		assert.Contains(t, got.body, "100% full: é")
		err := r.grpcExporter()(1)
		assert.Equal(t, c.code, status.Code(err))
		assert.ErrorContains(t, err, "100% full: é")
		assert.Equal(t, map[string]int64{"pipeline": 2}, r.failedStreams())
	}
}

func TestABadOTLPRequestCostsOnlyItself(t *testing.T) {
	r := start(t, func(r *rig) {
		r.configure(map[string]any{"otlp::max_request_items": 2, "otlp::max_request_bytes": 1 << 16})
	})
	for body, want := range map[string]int{
		strings.Replace(oneOTLPSpan, `{"name"`, `{},{},{"name"`, 1): http.StatusRequestEntityTooLarge,
		strings.Repeat(" ", 1<<16) + oneOTLPSpan:                    http.StatusRequestEntityTooLarge,
		oneOTLPSpan[:20]:                                            http.StatusBadRequest,
		strings.Replace(oneOTLPSpan, "name", "traceId", 1):          http.StatusBadRequest,
	} {
		got := r.postOTLP("/v1/traces", body)
		assert.Equal(t, want, got.status, got.body)
	}
	assert.Equal(t, http.StatusUnsupportedMediaType, r.request(http.MethodPost, "/v1/traces", oneOTLPSpan, nil).status)
	fromPage := http.Header{"Content-Type": {"application/json"}, "Origin": {"https://shop.example"}}
	assert.Equal(t, http.StatusForbidden, r.request(http.MethodPost, "/v1/traces", oneOTLPSpan, fromPage).status)

	export := r.grpcExporter()
	assert.Equal(t, codes.ResourceExhausted, status.Code(export(3)))
	err := export(1 << 18) // refused before the client has sent it all
	assert.Equal(t, codes.ResourceExhausted, status.Code(err))
	assert.ErrorContains(t, err, "max_request_bytes")
	require.NoError(t, export(2))
	assert.Equal(t, 2, r.traces.SpanCount())
}

func TestOTLPWithNoPipelineIsAPartialSuccess(t *testing.T) {
	got := start(t, func(r *rig) { r.tracesOnly = true }).postOTLP("/v1/logs", `{"resourceLogs":[{"scopeLogs":[{"logRecords":[{},{}]}]}]}`)
	assert.Equal(t, http.StatusOK, got.status)
	assert.Contains(t, got.body, `"rejectedLogRecords":"2"`)
}

func TestOTLPGetsTheDefaultEnvironment(t *testing.T) {
	r := start(t, func(r *rig) { r.config.DefaultServiceEnvironment = "staging" })
	r.postOTLP("/v1/traces", strings.Replace(oneOTLPSpan, "[",
		`[{"resource":{"attributes":[{"key":"deployment.environment","value":{"stringValue":"live"}}]}},`, 1))
	resources := r.traces.AllTraces()[0].ResourceSpans()
	assert.Equal(t, map[string]any{"deployment.environment": "live"}, resources.At(0).Resource().Attributes().AsRaw())
	assert.Equal(t, map[string]any{"deployment.environment.name": "staging"}, resources.At(1).Resource().Attributes().AsRaw())
}

func TestAGRPCCallOutlastsTheWriteTimeout(t *testing.T) {
	t.Parallel()
	const timeout = time.Second
	r := start(t, func(r *rig) {
		r.config.ServerConfig.WriteTimeout = timeout
		r.gate = func(context.Context, ptrace.Traces) error {
			time.Sleep(timeout + timeout/5)
			return nil
		}
	})
	require.NoError(t, r.grpcExporter()(1))
}

func TestShutdownEndsAnUnfinishedOTLPRequest(t *testing.T) {
	r := start(t)
	a := r.connect()
	a.raw("POST /v1/traces HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nExpect: 100-continue\r\nContent-Length: 99\r\n\r\n")
	require.Equal(t, http.StatusContinue, a.answer().status)
	require.NoError(t, r.receivers[0].Shutdown(t.Context()))
	assert.Equal(t, http.StatusServiceUnavailable, a.answer().status)
}
