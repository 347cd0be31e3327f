package viewer

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/storage"
	"github.com/spanfold/spanfold/internal/storage/backend"
	"github.com/spanfold/spanfold/internal/testutil/pgtest"
	"github.com/spanfold/spanfold/internal/viewer/pages"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// testViewer is the viewer on a free port. Tests fill its database through store.
type testViewer struct {
	*server
	tb    testing.TB
	url   string
	store storage.Writer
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
	s, err := backend.OpenWriter(tb.Context(), storage.WriterOptions{
		Database: database, Pools: pools, CacheBytes: 1 << 20, Telemetry: componenttest.NewNopTelemetrySettings(),
	})
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, s.Close()) })
	v := startViewer(tb, database, patience)
	v.store = s
	return v
}

// patience is a query timeout that a busy machine does not reach.
const patience = 2 * time.Minute

// startViewer serves a database without opening a writer on it.
func startViewer(tb testing.TB, database string, timeout time.Duration) *testViewer {
	tb.Helper()
	client, err := backend.OpenClient(database)
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, client.Close()) })
	s := newServer(Options{Client: client, QueryTimeout: timeout, Listeners: func() pages.Listeners { return nil }, Logger: zap.NewNop()})
	listening := httptest.NewUnstartedServer(nil)
	listening.Config.Handler = Guard{Address: listening.Listener.Addr()}.Wrap(s.mux)
	listening.Start()
	tb.Cleanup(listening.Close)
	return &testViewer{server: s, tb: tb, url: listening.URL}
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
