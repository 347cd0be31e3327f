package viewer

import (
	"database/sql"
	"errors"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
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

func TestQueriesWaitForATurn(t *testing.T) {
	withTurnsTaken := func(taken int, timeout time.Duration) *testViewer {
		v := startViewer(t, sqliteFile(t), timeout)
		for range taken {
			v.querying <- struct{}{}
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

		v := startViewer(t, database, 200*time.Millisecond)
		answer := v.get("/api/v1/applications")
		assert.Equal(t, http.StatusGatewayTimeout, answer.status)
		assert.Contains(t, answer.body, "within 200ms")
		_, err = v.options.Client.Catalog(t.Context())
		assert.NoError(t, err)
	})
}

func TestListenerBeyondLoopbackTakesAnyNameUnlessSomeAreListed(t *testing.T) {
	open := Guard{Address: &net.TCPAddr{IP: net.IPv4zero}}
	assert.True(t, open.answersTo("other.example"))
	open.AllowedHosts = []string{"apm.example"}
	assert.False(t, open.answersTo("other.example"))
}
