package demo

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestFilledComesAfterEveryFaultWasSent(t *testing.T) {
	var lock sync.Mutex
	var received bytes.Buffer
	collector := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "Bearer s3cret", r.Header.Get("Authorization"))
		if r.Method == http.MethodGet {
			_, _ = io.WriteString(w, `{"level":50}`)
			return
		}
		body, err := io.ReadAll(r.Body)
		assert.NoError(t, err)
		lock.Lock()
		defer lock.Unlock()
		received.Write(body)
		w.WriteHeader(http.StatusAccepted)
	}))
	defer collector.Close()

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var sent string
	receiver := Receiver{URL: collector.URL, Token: "s3cret"}
	require.NoError(t, Run(ctx, Options{Elastic: receiver, AppTelemetry: receiver, Warn: func(err error) { t.Error(err) }, Filled: func() {
		lock.Lock()
		defer lock.Unlock()
		sent = received.String()
		stop()
	}}))
	for _, text := range []string{"the bank did not answer", "no such column: popularity", "CHECK constraint failed", "FROM reviews WHERE", "ZeroDivisionError"} {
		assert.True(t, strings.Contains(sent, text), text) // Contains would print megabytes
	}
}

func TestRunFailsIfTheCollectorRefuses(t *testing.T) {
	collector := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		http.Error(w, "no token", http.StatusUnauthorized)
	}))
	defer collector.Close()
	receiver := Receiver{URL: collector.URL}
	assert.ErrorContains(t, Run(t.Context(), Options{Elastic: receiver, AppTelemetry: receiver}), "the collector answered 401: no token")
}
