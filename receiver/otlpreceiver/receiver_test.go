package otlpreceiver

import (
	"bytes"
	"context"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/client"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/config/configcompression"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/plog/plogotlp"
	"go.opentelemetry.io/collector/pdata/pprofile/pprofileotlp"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/pdata/ptrace/ptraceotlp"
	"go.opentelemetry.io/collector/receiver/receivertest"
	"go.opentelemetry.io/collector/receiver/xreceiver"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	grpcmetadata "google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/spanfold/spanfold/internal/health"
	"github.com/spanfold/spanfold/internal/testutil/freeport"
	"github.com/spanfold/spanfold/receiver/otlpreceiver/internal/metadata"
)

type keys = map[string]any

// testReceiver has a pipeline for traces alone.
type testReceiver struct {
	t          *testing.T
	grpc, http string
	config     *Config
}

// configure takes keys with :: between their levels.
func configure(t *testing.T, settings keys) *testReceiver {
	t.Helper()
	address := func() string {
		reserved, err := freeport.Reserve()
		require.NoError(t, err)
		return reserved.String()
	}
	r := &testReceiver{t: t, grpc: address(), http: address(), config: defaultConfig()}
	conf := confmap.NewFromStringMap(keys{"protocols::grpc::endpoint": r.grpc, "protocols::http::endpoint": r.http})
	require.NoError(t, conf.Merge(confmap.NewFromStringMap(settings)))
	require.NoError(t, conf.Unmarshal(r.config))
	return r
}

func start(t *testing.T, settings keys, next consumer.Traces) *testReceiver {
	t.Helper()
	r := configure(t, settings)
	require.NoError(t, r.config.Validate())
	created, err := NewFactory().CreateTraces(t.Context(), receivertest.NewNopSettings(metadata.Type), r.config, next)
	require.NoError(t, err)
	require.NoError(t, created.Start(t.Context(), componenttest.NewNopHost()))
	t.Cleanup(func() { require.NoError(t, created.Shutdown(context.Background())) })
	return r
}

func (r *testReceiver) dial() *grpc.ClientConn {
	connection, err := grpc.NewClient(r.grpc, grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(r.t, err)
	r.t.Cleanup(func() { _ = connection.Close() }) // a test may have closed it
	return connection
}

func (r *testReceiver) call(request ptraceotlp.ExportRequest, options ...grpc.CallOption) error {
	_, err := ptraceotlp.NewGRPCClient(r.dial()).Export(r.t.Context(), request, options...)
	return err
}

// post sends with the Collector's own client.
func (r *testReceiver) post(path string, compression configcompression.Type, request ptraceotlp.ExportRequest) (int, string) {
	config := confighttp.NewDefaultClientConfig()
	config.Compression = compression
	sender, err := config.ToClient(r.t.Context(), nil, componenttest.NewNopTelemetrySettings())
	require.NoError(r.t, err)
	body, err := request.MarshalProto()
	require.NoError(r.t, err)
	post, err := http.NewRequestWithContext(r.t.Context(), http.MethodPost, "http://"+r.http+path, bytes.NewReader(body))
	require.NoError(r.t, err)
	post.Header.Set("Content-Type", "application/x-protobuf")
	post.Close = true
	response, err := sender.Do(post)
	require.NoError(r.t, err)
	defer func() { require.NoError(r.t, response.Body.Close()) }()
	answer, err := io.ReadAll(response.Body)
	require.NoError(r.t, err)
	return response.StatusCode, string(answer)
}

func spansOf(service string, count int, name string) ptraceotlp.ExportRequest {
	request := ptraceotlp.NewExportRequest()
	resource := request.Traces().ResourceSpans().AppendEmpty()
	resource.Resource().Attributes().PutStr("service.name", service)
	spans := resource.ScopeSpans().AppendEmpty().Spans()
	for range count {
		spans.AppendEmpty().SetName(name)
	}
	return request
}

func TestEveryCompressionOfTheCollectorIsTakenWithinTheSizeLimit(t *testing.T) {
	sink := new(consumertest.TracesSink)
	r := start(t, keys{"protocols::http::max_request_body_size": 1 << 20, "protocols::grpc::max_recv_msg_size_mib": 1}, sink)
	small, large := spansOf("shop", 1, strings.Repeat("a", 500_000)), spansOf("shop", 3, strings.Repeat("a", 500_000))
	for _, compression := range []configcompression.Type{"", "gzip", "zlib", "deflate", "zstd", "snappy", "x-snappy-framed", "lz4"} {
		got, answer := r.post("/v1/traces", compression, small)
		assert.Equal(t, http.StatusOK, got, "%s: %s", compression, answer)
		got, answer = r.post("/v1/traces", compression, large)
		assert.Equal(t, http.StatusRequestEntityTooLarge, got, compression)
		assert.Contains(t, answer, "1048576 bytes (max_request_body_size)", compression)
	}
	for _, compression := range []string{"identity", "gzip", "zstd", "snappy"} {
		assert.NoError(t, r.call(small, grpc.UseCompressor(compression)), compression)
		assert.Error(t, r.call(large, grpc.UseCompressor(compression)), compression)
	}
	require.Len(t, sink.AllTraces(), 12)
	for _, traces := range sink.AllTraces() {
		assert.Equal(t, small.Traces(), traces)
	}
}

func TestTooManyItemsAreRefusedForGood(t *testing.T) {
	sink := new(consumertest.TracesSink)
	r := start(t, keys{"max_request_items": 10}, sink)
	got, answer := r.post("/v1/traces", "gzip", spansOf("shop", 11, ""))
	assert.Equal(t, http.StatusRequestEntityTooLarge, got)
	assert.Contains(t, answer, "more than 10 spans (max_request_items)")
	err := r.call(spansOf("shop", 11, ""))
	assert.Equal(t, codes.ResourceExhausted, status.Code(err))
	assert.ErrorContains(t, err, "more than 10 spans (max_request_items)")
	require.NoError(t, r.call(spansOf("shop", 10, "")))
	assert.Equal(t, 10, sink.SpanCount())
}

func TestBothProtocolsShareTheMemoryInFlight(t *testing.T) {
	entered, release := make(chan struct{}), make(chan struct{})
	next, err := consumer.NewTraces(func(context.Context, ptrace.Traces) error {
		select {
		case entered <- struct{}{}:
			<-release
		case <-release:
		}
		return nil
	})
	require.NoError(t, err)
	r := start(t, keys{"protocols::http::max_request_body_size": 1 << 20, "max_in_flight_bytes": 8 << 20}, next)
	request := spansOf("shop", 10_000, "") // about 3 MB
	held := make(chan error)
	for range 2 {
		go func() { held <- r.call(request) }()
		<-entered
	}
	assert.Equal(t, codes.Unavailable, status.Code(r.call(request)))
	got, answer := r.post("/v1/traces", "", request)
	assert.Equal(t, http.StatusServiceUnavailable, got)
	assert.Contains(t, answer, "max_in_flight_bytes")
	close(release)
	require.NoError(t, <-held)
	require.NoError(t, <-held)
	assert.NoError(t, r.call(request))
}

func TestAPipelineThatHangsIsGivenUpAndCounted(t *testing.T) {
	next, err := consumer.NewTraces(func(ctx context.Context, _ ptrace.Traces) error {
		<-ctx.Done()
		return ctx.Err()
	})
	require.NoError(t, err)
	r := start(t, keys{"delivery_timeout": "10ms"}, next)
	request := spansOf("hung-"+r.grpc, 3, "")
	got, answer := r.post("/v1/traces", "", request)
	assert.Equal(t, http.StatusServiceUnavailable, got)
	assert.Contains(t, answer, "not taken within 10ms (delivery_timeout)")
	assert.Equal(t, codes.Unavailable, status.Code(r.call(request)))

	refused := 0
	for _, sender := range health.Process.Senders() {
		if sender.Service == "hung-"+r.grpc {
			refused += sender.Refused
			assert.Contains(t, sender.Problem, "delivery_timeout")
		}
	}
	assert.Equal(t, 6, refused)
}

func TestTheCollectorsSettingsHold(t *testing.T) {
	var tenants []string
	next, err := consumer.NewTraces(func(ctx context.Context, _ ptrace.Traces) error {
		tenants = append(tenants, client.FromContext(ctx).Metadata.Get("tenant")...)
		return nil
	})
	require.NoError(t, err)
	r := start(t, keys{
		"protocols::http::traces_url_path": "spans", "protocols::http::compression_algorithms": []any{"gzip"},
		"protocols::http::cors::allowed_origins": []any{"https://shop.example"}, "protocols::grpc::include_metadata": true,
	}, next)
	request := spansOf("shop", 1, "")
	got, _ := r.post("/spans", "gzip", request)
	assert.Equal(t, http.StatusOK, got)
	got, _ = r.post("/spans", "zstd", request)
	assert.Equal(t, http.StatusUnsupportedMediaType, got)
	for _, path := range []string{"/v1/traces", "/v1/logs"} {
		got, answer := r.post(path, "gzip", request)
		assert.Equal(t, http.StatusNotFound, got)
		assert.Contains(t, answer, "POST /spans")
	}

	preflight, err := http.NewRequestWithContext(t.Context(), http.MethodOptions, "http://"+r.http+"/spans", nil)
	require.NoError(t, err)
	preflight.Header = http.Header{"Origin": {"https://shop.example"}, "Access-Control-Request-Method": {"POST"}}
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(preflight)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	assert.Equal(t, "https://shop.example", response.Header.Get("Access-Control-Allow-Origin"))

	_, err = ptraceotlp.NewGRPCClient(r.dial()).Export(grpcmetadata.AppendToOutgoingContext(t.Context(), "tenant", "a"), request)
	require.NoError(t, err)
	assert.Equal(t, []string{"a"}, tenants)
	_, err = plogotlp.NewGRPCClient(r.dial()).Export(t.Context(), plogotlp.NewExportRequest())
	assert.Equal(t, codes.Unimplemented, status.Code(err))
}

func TestConnectionsAreLimited(t *testing.T) {
	r := start(t, keys{"max_connections": 1}, consumertest.NewNop())
	request := spansOf("shop", 1, "")
	first := r.dial()
	_, err := ptraceotlp.NewGRPCClient(first).Export(t.Context(), request)
	require.NoError(t, err)
	second := ptraceotlp.NewGRPCClient(r.dial())
	_, err = second.Export(t.Context(), request)
	assert.Equal(t, codes.Unavailable, status.Code(err))
	require.NoError(t, first.Close())
	// The same client, since it goes on trying and would take the place from a third.
	_, err = second.Export(t.Context(), request, grpc.WaitForReady(true))
	require.NoError(t, err)

	idle, err := net.Dial("tcp", r.http)
	require.NoError(t, err)
	defer func() { require.NoError(t, idle.Close()) }()
	got, _ := r.post("/v1/traces", "", request)
	assert.Equal(t, http.StatusOK, got)
	require.NoError(t, idle.SetReadDeadline(time.Now().Add(30*time.Second)))
	_, err = idle.Read(make([]byte, 1))
	assert.ErrorIs(t, err, io.EOF, "the idle connection made room")
}

func TestCallsThatNeverSendDoNotLockOthersOut(t *testing.T) {
	r := start(t, nil, consumertest.NewNop())
	connection := r.dial()
	ended := make(chan error, 100)
	for range cap(ended) {
		silent, err := connection.NewStream(t.Context(), &grpc.StreamDesc{ClientStreams: true}, "/opentelemetry.proto.collector.trace.v1.TraceService/Export")
		require.NoError(t, err)
		go func() { ended <- silent.RecvMsg(nil) }()
	}
	assert.ErrorContains(t, <-ended, "did not arrive in time")
	require.NoError(t, r.call(spansOf("shop", 1, "")))
}

func TestProfilesAreStillTaken(t *testing.T) {
	r := configure(t, nil)
	factory, settings := NewFactory().(xreceiver.Factory), receivertest.NewNopSettings(metadata.Type)
	traces, profiles := new(consumertest.TracesSink), new(consumertest.ProfilesSink)
	_, err := factory.CreateTraces(t.Context(), settings, r.config, traces)
	require.NoError(t, err)
	created, err := factory.CreateProfiles(t.Context(), settings, r.config, profiles)
	require.NoError(t, err)
	require.NoError(t, created.Start(t.Context(), componenttest.NewNopHost()))
	defer func() { require.NoError(t, created.Shutdown(t.Context())) }()

	request := pprofileotlp.NewExportRequest()
	request.Profiles().ResourceProfiles().AppendEmpty().ScopeProfiles().AppendEmpty().Profiles().AppendEmpty().Samples().AppendEmpty()
	_, err = pprofileotlp.NewGRPCClient(r.dial()).Export(t.Context(), request)
	require.NoError(t, err)
	require.NoError(t, r.call(spansOf("shop", 1, "")))
	assert.Len(t, profiles.AllProfiles(), 1)
	assert.Equal(t, 1, traces.SpanCount())
}

func TestLimitsFollowTheSizesOrAreRefused(t *testing.T) {
	assert.Equal(t, 256<<20, configure(t, nil).config.guardLimits().MaxInFlightBytes)
	assert.Equal(t, 12*64<<20, configure(t, keys{"protocols::grpc::max_recv_msg_size_mib": 64}).config.guardLimits().MaxInFlightBytes)
	faulty := keys{"max_request_items": 0, "max_in_flight_bytes": 256, "max_connections": -1, "delivery_timeout": 30}
	err := configure(t, faulty).config.Validate()
	for key := range faulty {
		assert.ErrorContains(t, err, key)
	}
}
