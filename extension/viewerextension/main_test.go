package viewerextension

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/extension/extensiontest"

	"github.com/spanfold/spanfold/extension/viewerextension/internal/metadata"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/store"
	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

// testViewer is the extension on a free port. Tests fill its database through store.
type testViewer struct {
	*viewer
	tb    testing.TB
	url   string
	store *store.Store
}

// eachDatabase runs a test on a new SQLite file and on a new PostgreSQL database.
func eachDatabase(t *testing.T, test func(t *testing.T, database string)) {
	t.Helper()
	t.Run("sqlite", func(t *testing.T) { test(t, sqliteFile(t)) })
	t.Run("postgres", func(t *testing.T) { test(t, pgtest.Database(t)) })
}

func sqliteFile(tb testing.TB) string { return filepath.Join(tb.TempDir(), "spanfold.db") }

// newTestViewer opens a store with these definition files, and serves it.
func newTestViewer(tb testing.TB, database string, definitions ...string) *testViewer {
	tb.Helper()
	pools, err := definition.Load(definitions)
	require.NoError(tb, err)
	s, err := store.Open(tb.Context(), store.Options{
		Database: database, Pools: pools, CacheBytes: 1 << 20, Telemetry: componenttest.NewNopTelemetrySettings(),
	})
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, s.Close()) })
	v := startViewer(tb, testConfig(database), componenttest.NewNopHost())
	v.store = s
	return v
}

func testConfig(database string) *Config {
	config := createDefaultConfig().(*Config)
	config.QueryTimeout, config.ServerConfig.WriteTimeout = 2*time.Minute, 0 // a busy machine must not fail a test
	config.ServerConfig.NetAddr.Endpoint, config.Database = "127.0.0.1:0", configopaque.String(database)
	return config
}

// startViewer serves a database without opening a store on it.
func startViewer(tb testing.TB, config *Config, host component.Host) *testViewer {
	tb.Helper()
	v := newViewer(config, extensiontest.NewNopSettings(metadata.Type))
	tb.Cleanup(func() { require.NoError(tb, v.Shutdown(context.Background())) })
	require.NoError(tb, v.Start(tb.Context(), host))
	return &testViewer{viewer: v, tb: tb, url: "http://" + v.address.String()}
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

// page returns the body of an answer that must be 200.
func (v *testViewer) page(path string) string {
	v.tb.Helper()
	answer := v.get(path)
	require.Equal(v.tb, http.StatusOK, answer.status, answer.body)
	return answer.body
}

func (v *testViewer) getJSON(path string, into any) {
	v.tb.Helper()
	require.NoError(v.tb, json.Unmarshal([]byte(v.page(path)), into))
}
