package viewerextension

import (
	"context"
	"crypto/x509"
	"database/sql"
	"encoding/pem"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/config/configauth"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/config/configoptional"
	"go.opentelemetry.io/collector/config/configtls"
)

func TestEveryAnswerHasThePolicy(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	for path, status := range map[string]int{"/": 200, "/static/app.css": 200, "/api/v1/pools": 200, "/nowhere": 404, "/static/none": 404, "/requests?range=x": 400} {
		answer := v.get(path)
		assert.Equal(t, status, answer.status, path)
		assert.Contains(t, answer.header.Get("Content-Security-Policy"), "default-src 'none'", path)
		assert.NotContains(t, answer.header.Get("Content-Security-Policy"), "unsafe", path)
		assert.Equal(t, "nosniff", answer.header.Get("X-Content-Type-Options"), path)
	}
}

func TestLoopbackListenerRefusesForeignHostNames(t *testing.T) {
	config := testConfig(sqliteFile(t))
	plain := startViewer(t, config, componenttest.NewNopHost())
	config = testConfig(sqliteFile(t))
	config.AllowedHosts = []string{"APM.example"}
	proxied := startViewer(t, config, componenttest.NewNopHost())
	for host, want := range map[string][2]int{
		"localhost:8280": {200, 200}, "LOCALHOST.": {200, 200}, "127.0.0.1:1": {200, 200}, "[::1]:8280": {200, 200}, "apm.example:443": {403, 200},
		"other.example": {403, 403}, "localhost.other.example": {403, 403}, "127.0.0.1.other.example": {403, 403},
	} {
		for i, v := range []*testViewer{plain, proxied} {
			request := v.request(http.MethodGet, "/", nil)
			request.Host = host
			assert.Equal(t, want[i], v.do(request).status, host)
		}
	}

	open := &viewer{config: &Config{}, address: &net.TCPAddr{IP: net.IPv4zero}}
	assert.True(t, open.answersTo("other.example"))
	open.config.AllowedHosts = []string{"apm.example"}
	assert.False(t, open.answersTo("other.example"))
}

func TestChangesRefuseOtherOrigins(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	send := func(method, header, value string) int {
		request := v.request(method, "/recordings", nil)
		request.Header.Set(header, value)
		return v.do(request).status
	}
	assert.Equal(t, http.StatusForbidden, send(http.MethodPost, "Origin", "https://other.example"))
	assert.Equal(t, http.StatusForbidden, send(http.MethodPost, "Sec-Fetch-Site", "same-site"))
	assert.Equal(t, http.StatusBadRequest, send(http.MethodPost, "Origin", v.url), "the empty form reaches its handler")
	assert.Equal(t, http.StatusOK, send(http.MethodGet, "Sec-Fetch-Site", "cross-site"))
}

// passwordHost is a host, and its only extension.
type passwordHost struct {
	component.StartFunc
	component.ShutdownFunc
}

var passwordID = component.MustNewID("password")

func (h passwordHost) GetExtensions() map[component.ID]component.Component {
	return map[component.ID]component.Component{passwordID: h}
}

func (passwordHost) Authenticate(ctx context.Context, headers map[string][]string) (context.Context, error) {
	if _, password, _ := (&http.Request{Header: headers}).BasicAuth(); password != "right" {
		return ctx, errors.New("wrong password")
	}
	return ctx, nil
}

func TestAuthenticatorGuardsEveryPathAndBrowsersAreAsked(t *testing.T) {
	config := testConfig(sqliteFile(t))
	config.ServerConfig.Auth = configoptional.Some(confighttp.AuthConfig{Config: configauth.Config{AuthenticatorID: passwordID}})
	v := startViewer(t, config, passwordHost{})
	for _, path := range []string{"/", "/requests.csv", "/api/v1/pools", "/static/app.js"} {
		answer := v.get(path)
		assert.Equal(t, http.StatusUnauthorized, answer.status, path)
		assert.Contains(t, answer.header.Get("WWW-Authenticate"), "Basic", path)
	}
	for password, want := range map[string]int{"right": http.StatusOK, "wrong": http.StatusUnauthorized} {
		request := v.request(http.MethodGet, "/", nil)
		request.SetBasicAuth("me", password)
		assert.Equal(t, want, v.do(request).status)
	}
}

func TestTLSListenerRefusesPlainHTTP(t *testing.T) {
	lender := httptest.NewTLSServer(nil) // of a certificate, and a client that trusts it
	defer lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	config := testConfig(sqliteFile(t))
	config.ServerConfig.TLS = configoptional.Some(configtls.ServerConfig{Config: configtls.Config{
		CertPem: configopaque.String(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw})),
		KeyPem:  configopaque.String(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
	}})
	v := startViewer(t, config, componenttest.NewNopHost())
	response, err := lender.Client().Get("https://" + v.address.String())
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	assert.Equal(t, http.StatusOK, response.StatusCode)

	if response, err = lender.Client().Get(v.url); err == nil { // or the connection is reset
		require.NoError(t, response.Body.Close())
		assert.Equal(t, http.StatusBadRequest, response.StatusCode)
	}
}

func TestQueriesWaitForATurn(t *testing.T) {
	withTurnsTaken := func(taken int, timeout time.Duration) *testViewer {
		config := testConfig(sqliteFile(t))
		config.QueryTimeout = timeout
		v := startViewer(t, config, componenttest.NewNopHost())
		for range taken {
			v.turns <- struct{}{}
		}
		return v
	}
	busy := withTurnsTaken(maxConcurrentQueries, 10*time.Millisecond)
	assert.Equal(t, http.StatusServiceUnavailable, busy.get("/").status)
	assert.Equal(t, http.StatusOK, busy.get("/static/app.css").status)

	oneLeft := withTurnsTaken(maxConcurrentQueries-1, time.Minute)
	for range 2 {
		assert.Equal(t, http.StatusOK, oneLeft.get("/").status, "a turn is given back")
	}
}

func TestWrongAddressesAndMethodsGetJSON(t *testing.T) {
	v := newTestViewer(t, sqliteFile(t))
	for _, test := range []struct {
		method, path string
		status       int
		allow        []string
	}{
		{http.MethodPost, "/api/v1/none", http.StatusNotFound, nil},
		{http.MethodDelete, "/api/v1/recordings", http.StatusMethodNotAllowed, []string{"GET", "POST"}},
		{http.MethodGet, "/api/v1/recordings/x/stop", http.StatusMethodNotAllowed, []string{"POST"}},
	} {
		answer := v.do(v.request(test.method, test.path, nil))
		assert.Equal(t, test.status, answer.status, test.path)
		assert.Equal(t, test.allow, answer.header.Values("Allow"), test.path)
		assert.Contains(t, answer.body, `{"error":`, test.path)
	}
}

func TestEndlessQueryEndsWithItsRequest(t *testing.T) {
	eachDatabase(t, func(t *testing.T, database string) {
		require.NoError(t, newTestViewer(t, database).store.Close())
		// The table of resources is replaced by a view that has no end.
		driver := "sqlite"
		if strings.HasPrefix(database, "postgres://") {
			driver = "pgx"
		}
		db, err := sql.Open(driver, database)
		require.NoError(t, err)
		_, err = db.ExecContext(t.Context(), `ALTER TABLE spanfold_resources RENAME TO moved;
			CREATE VIEW spanfold_resources AS WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i FROM n)
			SELECT 'a' AS service_name, '{}' AS attributes, i AS used_at FROM n`)
		require.NoError(t, errors.Join(err, db.Close()))

		config := testConfig(database)
		config.QueryTimeout = 200 * time.Millisecond
		v := startViewer(t, config, componenttest.NewNopHost())
		answer := v.get("/api/v1/applications")
		assert.Equal(t, http.StatusGatewayTimeout, answer.status)
		assert.Contains(t, answer.body, "within 200ms")
		_, err = v.reader.Catalog(t.Context())
		assert.NoError(t, err)
	})
}
