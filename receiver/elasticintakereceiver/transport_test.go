package elasticintakereceiver

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
)

func (r *rig) configure(settings map[string]any) {
	r.t.Helper()
	require.NoError(r.t, confmap.NewFromStringMap(settings).Unmarshal(r.config))
}

// withHTTP2 returns an option that turns TLS on, and a client that trusts it.
func withHTTP2(t *testing.T) (func(*rig), *http.Client) {
	t.Helper()
	donor := httptest.NewUnstartedServer(nil) // for its certificate
	donor.EnableHTTP2 = true
	donor.StartTLS()
	t.Cleanup(donor.Close)
	certificate := donor.TLS.Certificates[0]
	key, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	require.NoError(t, err)
	return func(r *rig) {
		r.configure(map[string]any{
			"tls::cert_pem": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]})),
			"tls::key_pem":  string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
		})
	}, donor.Client()
}

func TestHTTP2StreamsHaveTheIdleDeadlineAndNoOther(t *testing.T) {
	t.Parallel()
	const idle, events = 2 * time.Second, 25
	useTLS, client := withHTTP2(t)
	r := start(t, useTLS, func(r *rig) {
		r.config.StreamIdleTimeout = idle
		r.config.ServerConfig.ReadTimeout = idle
		r.config.ServerConfig.WriteTimeout = idle
	})
	defer client.CloseIdleConnections()
	body, agent := io.Pipe()
	go func() { // a failed write shows in the count
		_, _ = io.WriteString(agent, metadataLine)
		for range events {
			time.Sleep(idle / 20)
			_, _ = io.WriteString(agent, transactionLine)
		}
	}()
	client.Timeout = patience
	response, err := client.Post("https://"+r.address+eventsPath, "application/x-ndjson", body)
	require.NoError(t, err)
	defer func() { require.NoError(t, response.Body.Close()) }()
	assert.Equal(t, 2, response.ProtoMajor)
	readReply(t, response).requireFailure(t, http.StatusRequestTimeout, events, "stream_idle_timeout")
}

type tokenAuthenticator struct {
	component.StartFunc
	component.ShutdownFunc
}

func (tokenAuthenticator) Authenticate(ctx context.Context, headers map[string][]string) (context.Context, error) {
	if !slices.Contains(headers["Authorization"], "Bearer right") {
		return ctx, errors.New("wrong token")
	}
	return ctx, nil
}

func TestAnAuthenticatorAdmitsAndRefuses(t *testing.T) {
	r := start(t, func(r *rig) {
		r.extensions = map[component.ID]component.Component{component.MustNewID("token"): tokenAuthenticator{}}
		r.configure(map[string]any{"auth::authenticator": "token"})
	})
	r.open(metadataLine+transactionLine).answer().requireFailure(t, http.StatusUnauthorized, 0, "wrong token")
	assert.Zero(t, r.traces.SpanCount())

	got := r.request(http.MethodPost, eventsPath, metadataLine+transactionLine, http.Header{"Authorization": {"Bearer right"}})
	assert.Equal(t, http.StatusAccepted, got.status)
	assert.Equal(t, 1, r.traces.SpanCount())
}
