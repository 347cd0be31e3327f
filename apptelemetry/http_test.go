package apptelemetry_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	apm "github.com/spanfold/spanfold/apptelemetry"
)

func TestACallOverHTTP(t *testing.T) {
	caller, callee := start(t, apm.Config{}, `{}`), start(t, apm.Config{}, `{}`)
	mux := http.NewServeMux()
	mux.HandleFunc("GET /books/{id}", func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "no", http.StatusBadGateway) })
	mux.HandleFunc("/flush", func(w http.ResponseWriter, _ *http.Request) { w.(http.Flusher).Flush() })
	mux.HandleFunc("/silent", func(http.ResponseWriter, *http.Request) {})
	mux.HandleFunc("/hijack", func(w http.ResponseWriter, _ *http.Request) {
		if conn, _, err := w.(http.Hijacker).Hijack(); assert.NoError(t, err) {
			_, _ = io.WriteString(conn, "HTTP/1.1 204 No Content\r\nConnection: close\r\n\r\n")
			assert.NoError(t, conn.Close())
		}
	})
	served := make(chan struct{}, 1)
	handler := callee.Middleware(mux, func(r *http.Request) string { return r.URL.Query().Get("user") })
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		handler.ServeHTTP(w, r)
		served <- struct{}{}
	}))
	defer server.Close()
	client := http.Client{Transport: apm.RoundTripper(server.Client().Transport)}

	ctx := caller.CreateContext(t.Context(), "front", "")
	for _, path := range []string{"/books/7?user=ann", "/flush", "/silent", "/hijack"} {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, server.URL+path, nil)
		require.NoError(t, err)
		response, err := client.Do(request)
		require.NoError(t, err)
		<-served
		require.NoError(t, response.Body.Close())
		assert.Empty(t, request.Header, "the caller's request is left as it was")
	}
	apm.ReleaseContext(ctx)

	calls, backs := caller.contexts()[0].Calls, callee.contexts()
	require.Len(t, backs, 4)
	for i, back := range backs {
		assert.Equal(t, []string{traceOf(ctx), calls[i].ID}, []string{back.TraceID, back.ParentID})
		assert.Equal(t, back.Name != "GET /hijack", calls[i].Sync != nil, back.Name)
		assert.Equal(t, []bool{i == 0, i == 0}, []bool{calls[i].Failed, back.Failed})
	}
	assert.Equal(t, []string{"GET /books/{id}", "ann"}, []string{backs[0].Name, backs[0].Filter})
	assert.JSONEq(t, `{"http.request.method":"GET","url.path":"/books/7","http.route":"/books/{id}","http.response.status_code":502}`, string(backs[0].Attributes))
	assert.JSONEq(t, `{"http.request.method":"GET","url.full":"`+server.URL+`/books/7","server.address":"127.0.0.1","http.response.status_code":502}`, string(calls[0].Attributes))
}

func TestTraceParentAloneJoinsTheTrace(t *testing.T) {
	const trace, parent = "0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"
	for traceParent, joins := range map[string]bool{
		"00-" + trace + "-" + parent + "-00":                    true,
		"01-" + trace + "-" + parent + "-00-more":               true,
		"00-" + trace + "-" + parent + "-00-more":               false,
		"ff-" + trace + "-" + parent + "-00":                    false,
		"00-" + trace + "-0000000000000000-00":                  false,
		"00-0AF7651916CD43DD8448EB211C80319C-" + parent + "-00": false,
		"": false,
	} {
		app, downstream := start(t, apm.Config{}, `{}`), &collector{}
		request := httptest.NewRequest(http.MethodGet, "/", nil)
		request.Header = http.Header{"Traceparent": {traceParent}, "Tracestate": {"es=s:1", "a=b"}, "X-Apm-Telemetry-Context": {"garbled!"}}
		app.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			response, err := apm.RoundTripper(downstream).RoundTrip(httptest.NewRequestWithContext(r.Context(), http.MethodGet, "/", nil))
			require.NoError(t, err)
			require.NoError(t, response.Body.Close())
		}), nil).ServeHTTP(httptest.NewRecorder(), request)

		got, sent := app.contexts()[0], downstream.polls[0].Header
		want := []string{"", "00-" + got.TraceID + "-" + got.Calls[0].ID + "-01", ""}
		if joins {
			want = []string{parent, "00-" + trace + "-" + got.Calls[0].ID + "-00", "es=s:1,a=b"}
		}
		assert.Equal(t, want, []string{got.ParentID, sent.Get("Traceparent"), sent.Get("Tracestate")}, traceParent)
	}
}

func TestAPanicFailsTheRequestAndGoesOn(t *testing.T) {
	app := start(t, apm.Config{}, `{}`)
	handler := app.Middleware(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		apm.SetName(r.Context(), "checkout")
		panic("broken")
	}), nil)
	assert.PanicsWithValue(t, "broken", func() { handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)) })
	got := app.contexts()[0]
	assert.True(t, got.Failed)
	assert.Equal(t, "checkout", got.Name)
}
