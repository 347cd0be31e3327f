package elasticintakereceiver

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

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
	useTLS, client := withHTTP2(t)
	r := start(t, useTLS, shortTimeouts)
	defer client.CloseIdleConnections()
	client.Timeout = patience
	body, agent := io.Pipe()
	var (
		posting  sync.WaitGroup
		response *http.Response
		err      error
	)
	posting.Go(func() {
		response, err = client.Post("https://"+r.address+eventsPath, "application/x-ndjson", body) //nolint:bodyclose // below
	})
	defer func() {
		assert.NoError(t, agent.Close())
		if posting.Wait(); err == nil {
			assert.NoError(t, response.Body.Close())
		}
	}()
	sendSteadily(t, agent, metadataLine, transactionLine, "\n")
	posting.Wait()
	require.NoError(t, err)
	assert.Equal(t, 2, response.ProtoMajor)
	readReply(t, response).requireFailure(t, http.StatusRequestTimeout, busyEvents, "stream_idle_timeout")
}

// The PHP agent's libcurl asks before it sends a large body, and ends it with no newline.
func TestAnAgentThatAsksFirstIsToldToContinue(t *testing.T) {
	body := metadataLine + strings.TrimSpace(transactionLine)
	a := start(t).connect()
	a.raw(fmt.Sprintf("POST %s?verbose HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n", eventsPath, len(body)))
	require.Equal(t, http.StatusContinue, a.answer().status)
	a.raw(body)
	assert.JSONEq(t, `{"accepted":1}`, a.answer().body)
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
