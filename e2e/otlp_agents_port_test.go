package e2e

import (
	"bytes"
	"compress/gzip"
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/pcommon"
	"go.opentelemetry.io/collector/pdata/plog/plogotlp"
	"go.opentelemetry.io/collector/pdata/pmetric/pmetricotlp"
	"go.opentelemetry.io/collector/pdata/ptrace/ptraceotlp"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	grpcgzip "google.golang.org/grpc/encoding/gzip"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

// otlpRequests has one item of each signal.
type otlpRequests struct {
	traces  ptraceotlp.ExportRequest
	logs    plogotlp.ExportRequest
	metrics pmetricotlp.ExportRequest
}

func otlpRequestsNamed(name string) otlpRequests {
	r := otlpRequests{ptraceotlp.NewExportRequest(), plogotlp.NewExportRequest(), pmetricotlp.NewExportRequest()}
	now := pcommon.NewTimestampFromTime(time.Now())
	span := r.traces.Traces().ResourceSpans().AppendEmpty().ScopeSpans().AppendEmpty().Spans().AppendEmpty()
	span.SetName(name)
	span.SetTraceID(pcommon.TraceID{name[0]})
	span.SetSpanID(pcommon.SpanID{1})
	span.SetStartTimestamp(now)
	span.SetEndTimestamp(now)
	r.logs.Logs().ResourceLogs().AppendEmpty().ScopeLogs().AppendEmpty().LogRecords().AppendEmpty().Body().SetStr(name)
	metric := r.metrics.Metrics().ResourceMetrics().AppendEmpty().ScopeMetrics().AppendEmpty().Metrics().AppendEmpty()
	metric.SetName(name)
	point := metric.SetEmptyGauge().DataPoints().AppendEmpty()
	point.SetTimestamp(now)
	point.SetIntValue(1)
	return r
}

func gzipOf(t *testing.T, body []byte) []byte {
	t.Helper()
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, err := writer.Write(body)
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	return packed.Bytes()
}

// serveIntakeWithTLS returns a client that trusts the certificate.
func (s *spanfold) serveIntakeWithTLS() *http.Client {
	donor := httptest.NewTLSServer(nil)
	s.t.Cleanup(donor.Close)
	certificate := donor.TLS.Certificates[0]
	key, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	require.NoError(s.t, err)
	s.writeFile("cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]})))
	s.writeFile("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	s.set("receivers.elastic_intake.tls.cert_file", "cert.pem")
	s.set("receivers.elastic_intake.tls.key_file", "key.pem")
	return donor.Client()
}

func TestTheAgentsPortTakesOTLPBehindTheSameToken(t *testing.T) {
	for _, scheme := range []string{"http", "https"} {
		t.Run(scheme, func(t *testing.T) {
			s := newSpanfold(t)
			s.env = []string{"SPANFOLD_SECRET_TOKEN=right"}
			client, security := new(http.Client), insecure.NewCredentials()
			if scheme == "https" {
				client = s.serveIntakeWithTLS()
				security = credentials.NewTLS(client.Transport.(*http.Transport).TLSClientConfig)
			}
			s.start()
			connection, err := grpc.NewClient(s.intake, grpc.WithTransportCredentials(security), grpc.WithDefaultCallOptions(grpc.UseCompressor(grpcgzip.Name)))
			require.NoError(t, err)
			defer func() { assert.NoError(t, connection.Close()) }()

			send := func(token string, wantStatus int, wantCode codes.Code) {
				sendHTTP := func(path, contentType string, marshal func() ([]byte, error)) {
					body, err := marshal()
					require.NoError(t, err)
					request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, scheme+"://"+s.intake+path, bytes.NewReader(gzipOf(t, body)))
					require.NoError(t, err)
					request.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {contentType}, "Content-Encoding": {"gzip"}}
					response, err := client.Do(request)
					require.NoError(t, err)
					require.NoError(t, response.Body.Close())
					assert.Equal(t, wantStatus, response.StatusCode, path)
					assert.Equal(t, contentType, response.Header.Get("Content-Type"), path)
				}
				r := otlpRequestsNamed("json")
				sendHTTP("/v1/traces", "application/json", r.traces.MarshalJSON)
				sendHTTP("/v1/logs", "application/json", r.logs.MarshalJSON)
				sendHTTP("/v1/metrics", "application/json", r.metrics.MarshalJSON)
				r = otlpRequestsNamed("protobuf")
				sendHTTP("/v1/traces", "application/x-protobuf", r.traces.MarshalProto)
				sendHTTP("/v1/logs", "application/x-protobuf", r.logs.MarshalProto)
				sendHTTP("/v1/metrics", "application/x-protobuf", r.metrics.MarshalProto)

				r = otlpRequestsNamed("grpc")
				ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer "+token)
				_, err := ptraceotlp.NewGRPCClient(connection).Export(ctx, r.traces)
				assert.Equal(t, wantCode, status.Code(err), err)
				_, err = plogotlp.NewGRPCClient(connection).Export(ctx, r.logs)
				assert.Equal(t, wantCode, status.Code(err), err)
				_, err = pmetricotlp.NewGRPCClient(connection).Export(ctx, r.metrics)
				assert.Equal(t, wantCode, status.Code(err), err)
			}
			send("wrong", http.StatusUnauthorized, codes.Unauthenticated)
			assert.Equal(t, []string{"0|0|0"}, s.query(t, `SELECT (SELECT count(*) FROM spans), (SELECT count(*) FROM logs), (SELECT count(*) FROM metrics)`))
			send("right", http.StatusOK, codes.OK)
			for _, statement := range []string{`SELECT request_name FROM requests`, `SELECT body FROM logs`, `SELECT name FROM metrics`} {
				assert.ElementsMatch(t, []string{"json", "protobuf", "grpc"}, s.query(t, statement), statement)
			}
			s.stop() // with the gRPC connection still open
		})
	}
}
