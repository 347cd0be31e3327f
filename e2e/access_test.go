package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace/ptraceotlp"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

const (
	awkwardToken    = `007 #x: "${HOME}" $$ 'hush'` //nolint:gosec // guards a test's own process
	openPortWarning = "beyond loopback"
)

// answerTo returns the status and the headers of the answer to a request.
func answerTo(t *testing.T, method, url, body string, header http.Header) (int, http.Header) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	require.NoError(t, err)
	request.Header = header
	response, err := (&http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}).Do(request)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	return response.StatusCode, response.Header
}

func requireGuarded(t *testing.T, url, body string, admitted int) {
	t.Helper()
	for authorization, want := range map[string]int{
		"": http.StatusUnauthorized, "Bearer 007": http.StatusUnauthorized, "Bearer " + awkwardToken: admitted,
	} {
		header := http.Header{"Content-Type": {"application/json"}}
		if authorization != "" {
			header.Set("Authorization", authorization)
		}
		got, _ := answerTo(t, http.MethodPost, url, body, header)
		require.Equal(t, want, got, "%s with %q", url, authorization)
	}
}

func requireGRPCGuarded(t *testing.T, address string) {
	t.Helper()
	connection, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	for want, headers := range map[codes.Code][][]string{
		codes.Unauthenticated: {nil, {"authorization", "Bearer 007"}},
		codes.OK:              {{"authorization", "Bearer " + awkwardToken}},
	} {
		for _, header := range headers {
			_, err = ptraceotlp.NewGRPCClient(connection).Export(metadata.AppendToOutgoingContext(t.Context(), header...), ptraceotlp.NewExportRequest())
			assert.Equal(t, want, status.Code(err), header)
		}
	}
	require.NoError(t, connection.Close())
}

func TestTheTokenGuardsEveryPortAndNeverShows(t *testing.T) {
	s := newSpanfold(t)
	s.env = []string{"SPANFOLD_SECRET_TOKEN=" + awkwardToken}
	s.set("service.telemetry.logs.level", "debug")
	s.start()
	requireGuarded(t, "http://"+s.intake+"/intake/v2/events", metadataLine+"\n"+transactionLine, http.StatusAccepted)
	requireGuarded(t, "http://"+s.appTelemetry+"/apptelemetry/v1/events", `{"application":{"name":"Library"}}`, http.StatusAccepted)
	requireGuarded(t, "http://"+s.otlpHTTP+"/v1/traces", "{}", http.StatusOK)
	requireGRPCGuarded(t, s.otlpGRPC)
	s.stop()
	assert.NotContains(t, s.output(), "hush")

	printed, code := s.run("print-config")
	assert.Zero(t, code, printed)
	assert.Contains(t, printed, "authenticator: secret_token")
	assert.NotContains(t, printed, "hush")
}

func TestTheTokenGuardsTheForwarder(t *testing.T) {
	backend := newSink(t)
	s := newForwarder(t, "SPANFOLD_SECRET_TOKEN="+awkwardToken, "SPANFOLD_OTLP_ENDPOINT=http://"+backend.http)
	s.start()
	requireGuarded(t, "http://"+s.intake+"/intake/v2/events", metadataLine, http.StatusAccepted)
}

func TestAPortBeyondLoopbackWarnsUnlessItIsGuarded(t *testing.T) {
	// The warning comes before the ports open, and no such port can: the test exposes nothing.
	const endpoint = "0.0.0.0:99999"
	for token, warnings := range map[string]int{"": 4, awkwardToken: 0} {
		s := newSpanfold(t)
		s.env = []string{"SPANFOLD_SECRET_TOKEN=" + token}
		for _, server := range []string{"elastic_intake", "app_telemetry", "otlp.protocols.grpc", "otlp.protocols.http"} {
			s.set("receivers."+server+".endpoint", endpoint)
		}
		out, _ := s.run()
		require.Contains(t, out, "invalid port")
		assert.Equal(t, warnings, strings.Count(out, openPortWarning), out)
	}
}

func TestAWebPageCannotWriteToOTLP(t *testing.T) {
	s := newSpanfold(t)
	s.start()
	url, spans := "http://"+s.otlpHTTP+"/v1/traces", readRepoFile(t, "e2e/testdata/otlp-traces.json")
	// What a browser sends without asking first.
	for _, contentType := range []string{"", "text/plain", "text/plain; application/json", "application/x-www-form-urlencoded", "multipart/form-data"} {
		got, _ := answerTo(t, http.MethodPost, url, spans, http.Header{"Origin": {"http://shop.example"}, "Content-Type": {contentType}})
		assert.Equal(t, http.StatusUnsupportedMediaType, got, contentType)
	}
	_, header := answerTo(t, http.MethodOptions, url, "", http.Header{
		"Origin": {"http://shop.example"}, "Access-Control-Request-Method": {"POST"}, "Access-Control-Request-Headers": {"content-type"},
	})
	assert.Empty(t, header.Get("Access-Control-Allow-Origin"))
	assert.Equal(t, []string{"0"}, s.query(t, `SELECT count(*) FROM spans`))
}

func TestTheBannerSaysThatRUMIsOn(t *testing.T) {
	s := newSpanfold(t)
	s.set("receivers.elastic_intake.rum.allow_origins", "[http://shop.example]")
	s.start()
	assert.Contains(t, s.output(), "  Browser agents       RUM is on, for http://shop.example\n")
}
