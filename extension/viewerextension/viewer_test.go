package viewerextension

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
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
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/extension/extensiontest"

	"github.com/spanfold/spanfold/extension/viewerextension/internal/metadata"
)

// testViewer is the extension on a free port.
type testViewer struct {
	*viewerExtension
	tb  testing.TB
	url string
}

func sqliteFile(tb testing.TB) string { return filepath.Join(tb.TempDir(), "spanfold.db") }

func testConfig(database string) *Config {
	config := createDefaultConfig().(*Config)
	config.QueryTimeout, config.ServerConfig.WriteTimeout = 2*time.Minute, 0 // a busy machine must not fail a test
	config.ServerConfig.NetAddr.Endpoint, config.Database = "127.0.0.1:0", configopaque.String(database)
	return config
}

func startViewer(tb testing.TB, config *Config, host component.Host) *testViewer {
	tb.Helper()
	v := newViewer(config, extensiontest.NewNopSettings(metadata.Type))
	tb.Cleanup(func() { require.NoError(tb, v.Shutdown(context.Background())) })
	require.NoError(tb, v.Start(tb.Context(), host))
	return &testViewer{viewerExtension: v, tb: tb, url: "http://" + v.address.String()}
}

type testAnswer struct {
	status int
	header http.Header
	body   string
}

// do sends a request, and follows no redirect.
func (v *testViewer) do(request *http.Request) testAnswer {
	v.tb.Helper()
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	require.NoError(v.tb, err)
	defer func() { require.NoError(v.tb, response.Body.Close()) }()
	body, err := io.ReadAll(response.Body)
	require.NoError(v.tb, err)
	return testAnswer{response.StatusCode, response.Header, string(body)}
}

func (v *testViewer) request(method, path string, body io.Reader) *http.Request {
	v.tb.Helper()
	request, err := http.NewRequestWithContext(v.tb.Context(), method, v.url+path, body)
	require.NoError(v.tb, err)
	return request
}

func (v *testViewer) get(path string) testAnswer {
	v.tb.Helper()
	return v.do(v.request(http.MethodGet, path, nil))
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
}

func TestConnectPageHasTheAddressesInUse(t *testing.T) {
	v := startViewer(t, testConfig(sqliteFile(t)), componenttest.NewNopHost())
	listeners := listenersIn(confmap.NewFromStringMap(map[string]any{
		"receivers::elastic_intake/a::endpoint": "0.0.0.0:9200", "receivers::elastic_intake/a::tls::cert_file": "cert.pem",
		"receivers::app_telemetry::endpoint": "127.0.0.1:9210", "service::pipelines::logs::receivers": []any{"elastic_intake/a"},
	}), nil)
	v.listeners.Store(&listeners)
	page := v.get("/connect").body
	assert.Contains(t, page, "ELASTIC_APM_SERVER_URL=https://127.0.0.1:9200")
	assert.NotContains(t, page, "9210")
}

func TestConfigFaultsNameTheirKey(t *testing.T) {
	require.NoError(t, testConfig("a.db").Validate())
	for key, spoil := range map[string]func(*Config){
		"endpoint":      func(c *Config) { c.ServerConfig.NetAddr.Endpoint = "" },
		"database":      func(c *Config) { c.Database = "" },
		"query_timeout": func(c *Config) { c.QueryTimeout = 10 },
		"allowed_hosts": func(c *Config) { c.AllowedHosts = []string{"https://apm.example"} },
	} {
		config := testConfig("a.db")
		spoil(config)
		assert.ErrorContains(t, config.Validate(), key)
	}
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
