package apptelemetry_test

import (
	"bytes"
	"context"
	"errors"
	"go/build"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	apm "github.com/spanfold/spanfold/apptelemetry"
)

func TestStreamsEndByTimeAndSoonAfterAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := start(t, apm.Config{}, `{}`)
		module := app.RegisterModule("Web")
		time.Sleep(time.Minute)
		assert.Empty(t, app.ended(), "an idle application opens no stream")
		began := time.Now()
		app.request("a")
		time.Sleep(9 * time.Second)
		app.request("b")
		time.Sleep(time.Minute)
		module.Error(t.Context(), "disk is full")
		time.Sleep(time.Minute)

		streams := app.ended()
		require.Len(t, streams, 2)
		assert.Equal(t, began, streams[0].start)
		assert.Equal(t, 10*time.Second, streams[0].end.Sub(began))
		assert.Len(t, streams[0].lines, 4)
		assert.Equal(t, 100*time.Millisecond, streams[1].end.Sub(streams[1].start))
		assert.Equal(t, streams[0].lines[:2], streams[1].lines[:2], "each stream has the registration")
	})
}

func TestStreamsEndBySize(t *testing.T) {
	app := start(t, apm.Config{RequestBytes: 2000, RequestTime: time.Hour}, `{}`)
	for range 100 {
		app.request("r")
	}
	assert.Len(t, app.contexts(), 100)
	streams := app.ended()
	require.Greater(t, len(streams), 5)
	for _, s := range streams[:len(streams)-1] {
		assert.InDelta(t, 2100, len(strings.Join(s.lines, "\n"))+1, 100)
	}
}

func TestBackOffAndServerRotation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := start(t, apm.Config{ServerURLs: []string{"http://a.invalid", "http://b.invalid"}}, `{}`)
		refuse := func(*http.Request) (int, error) { return http.StatusServiceUnavailable, nil }
		app.change(func() { app.respond = refuse })
		for range 9 {
			app.request("lost")
			require.ErrorContains(t, app.Flush(t.Context()), "answered 503")
		}
		streams := app.ended()
		for i, seconds := range []float64{0, 1, 4, 9, 16, 25, 36, 36} {
			assert.InDelta(t, seconds, streams[i+1].start.Sub(streams[i].end).Seconds(), seconds/10)
			assert.Equal(t, []string{"a.invalid", "b.invalid"}[i%2], streams[i].request.URL.Host)
		}
		assert.NotEqual(t, streams[7].start.Sub(streams[6].end), streams[8].start.Sub(streams[7].end), "jitter")
		assert.EqualValues(t, 9, app.Dropped())

		app.change(func() { app.respond = nil })
		app.request("queued during the back-off")
		assert.Len(t, app.contexts(), 1, "nothing is sent again")

		app.change(func() { app.respond = refuse })
		before := time.Now()
		for range 2 {
			app.request("lost")
			require.Error(t, app.Flush(t.Context()))
		}
		assert.Zero(t, time.Since(before), "a success starts the count anew")

		app.change(func() { app.respond = nil })
		app.request("last")
		require.NoError(t, app.Close(t.Context()))
		assert.Zero(t, time.Since(before), "Close does not wait out the back-off")
		assert.Len(t, app.contexts(), 2)
	})
}

func TestARequestClosedEarlyHasFailed(t *testing.T) {
	for _, cause := range []error{nil, errors.New("connection reset")} {
		app := start(t, apm.Config{}, `{}`)
		app.change(func() { app.respond = func(*http.Request) (int, error) { return http.StatusAccepted, cause } })
		app.request("lost")
		_ = app.Close(t.Context())
		assert.EqualValues(t, 1, app.Dropped())
	}
}

func TestAStalledCollectorNeverBlocksTheApplication(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := start(t, apm.Config{QueueBytes: 1000}, `{}`)
		app.change(func() {
			app.respond = func(r *http.Request) (int, error) {
				<-r.Context().Done()
				return 0, r.Context().Err()
			}
		})
		began := time.Now()
		for range 1000 {
			app.request("r")
		}
		assert.Zero(t, time.Since(began))
		assert.Greater(t, app.Dropped(), uint64(980))

		time.Sleep(41 * time.Second)
		assert.Equal(t, 40*time.Second, app.ended()[0].end.Sub(began), "the request's time and the timeout")
		app.request("r")
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		require.ErrorIs(t, app.Flush(ctx), context.DeadlineExceeded)
		require.ErrorIs(t, app.Close(ctx), context.DeadlineExceeded)
		assert.EqualValues(t, 1001, app.Dropped())
	})
}

func TestFlushReportsAFullQueueOnce(t *testing.T) {
	app := start(t, apm.Config{QueueBytes: 500}, `{}`)
	app.request(strings.Repeat("long ", 100))
	require.EqualError(t, app.Flush(t.Context()), "the queue was full: 1 lines dropped")
	app.request("short")
	assert.Len(t, app.contexts(), 1)
}

func TestHeadersAndCompression(t *testing.T) {
	for host, encoding := range map[string]string{
		"localhost": "", "127.0.0.1": "", "[::1]": "", "[0:0:0:0:0:0:0:1]": "", "collector.invalid": "gzip",
	} {
		app := start(t, apm.Config{ServerURLs: []string{"http://" + host + ":8210/base/"}, SecretToken: "s", Version: "4(ü)"}, `{}`)
		app.request("r")
		require.Len(t, app.contexts(), 1)
		r := app.ended()[0].request
		assert.Equal(t, encoding, r.Header.Get("Content-Encoding"), host)
		assert.Equal(t, "/base/apptelemetry/v1/events", r.URL.Path)
		assert.Equal(t, "Bearer s", r.Header.Get("Authorization"))
		assert.Regexp(t, `^spanfold-apptelemetry-go/\S+ \(Shop 4___\)$`, r.UserAgent())
	}
}

func TestLinesArriveInChunksBeforeTheStreamEnds(t *testing.T) {
	arrived := make(chan []string, 1)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			_, _ = r.Body.Read(make([]byte, 1))
			arrived <- r.TransferEncoding
			_, _ = io.Copy(io.Discard, r.Body)
		}
	}))
	defer server.Close()
	app, err := apm.Register(apm.Config{Name: "Shop", ServerURLs: []string{server.URL}, RequestTime: time.Hour, Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, err)
	apm.ReleaseContext(app.CreateContext(t.Context(), "r", ""))
	assert.Equal(t, []string{"chunked"}, <-arrived)
	require.NoError(t, app.Close(t.Context()))
}

func TestQuietModesTalkToNobody(t *testing.T) {
	for records, config := range map[bool]apm.Config{true: {DisableSend: true}, false: {ContextPropagationOnly: true}} {
		synctest.Test(t, func(t *testing.T) {
			var log bytes.Buffer
			c := &collector{}
			config.Name, config.Transport, config.Logger = "Shop", c, slog.New(slog.NewTextHandler(&log, nil))
			app, err := apm.Register(config)
			require.NoError(t, err)
			ctx := app.CreateContext(t.Context(), "r", "")
			assert.Equal(t, records, app.RegisterModule("Web").Event(1, apm.LevelLog).Enabled(ctx))
			assert.Equal(t, traceOf(ctx), traceOf(app.AttachContext(t.Context(), "", "", apm.GetContext(ctx))))
			assert.Len(t, traceOf(ctx), 32)
			apm.ReleaseContext(ctx)
			time.Sleep(time.Hour)
			require.NoError(t, app.Close(t.Context()))
			assert.Empty(t, c.streams)
			assert.Empty(t, c.polls)
			assert.Empty(t, log.String())
		})
	}
}

func TestPollingChangesTheRecordingWithoutARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		app := start(t, apm.Config{TierName: "Web & API"}, `{"level":0}`)
		level := func(filter string) apm.Level { return apm.LevelOf(app.CreateContext(t.Context(), "", filter)) }
		serve := func(recording string) {
			app.change(func() { app.recording = recording })
			time.Sleep(10 * time.Second)
			synctest.Wait()
		}
		synctest.Wait()
		serve(`{"level":0}`)
		assert.Equal(t, apm.LevelLog, level("ann"))
		assert.Equal(t, "Web & API", app.polls[0].URL.Query().Get("tier_name"))
		assert.Equal(t, `{"level":0}`, app.polls[1].Header.Get("If-None-Match"))

		// The fake clock starts at 946684800 s.
		serve(`{"level":50,"sessions":[{"id":"s1","filter":"ann","level":70,"until":946684835000000}]}`)
		assert.Equal(t, []apm.Level{70, 50}, []apm.Level{level("ann"), level("bob")})
		serve(`garbled`)
		assert.Equal(t, apm.LevelDebug, level("ann"), "the last answer stands")
		time.Sleep(5 * time.Second)
		assert.Equal(t, apm.LevelNormal, level("ann"), "the session is over")

		serve(`{"context_propagation_only":true}`)
		app.request("passed on")
		app.RegisterModule("Web").Error(t.Context(), "not sent")
		assert.Empty(t, app.lines())
		serve(`{"context_propagation_only":false}`)
		app.request("recorded")
		assert.Len(t, app.contexts(), 1)
	})
}

func TestEnvironmentFillsWhatTheCodeLeavesOut(t *testing.T) {
	t.Setenv("APPTELEMETRY_NAME", "Ignored")
	t.Setenv("APPTELEMETRY_TIER_NAME", "Web")
	t.Setenv("APPTELEMETRY_SERVER_URLS", "http://a.invalid, http://b.invalid")
	app := start(t, apm.Config{}, `{}`)
	app.request("r")
	assert.Contains(t, app.lines()[0], `"name":"Shop","tier_name":"Web"`)
	assert.Equal(t, "a.invalid", app.ended()[0].request.Host)

	for variable, fault := range map[string]string{
		"REQUEST_TIME=10":          "APPTELEMETRY_REQUEST_TIME: time: missing unit",
		"QUEUE_BYTES=-1":           "must be positive",
		"DISABLE_SEND=maybe":       "APPTELEMETRY_DISABLE_SEND",
		"SERVER_URLS=localhost:1":  "server URL 1",
		"MAX_CONTEXT_BYTES=999999": "917504 at most",
		"NAME=":                    "no name",
	} {
		t.Run(variable, func(t *testing.T) {
			name, value, _ := strings.Cut(variable, "=")
			t.Setenv("APPTELEMETRY_"+name, value)
			_, err := apm.Register(apm.Config{Transport: &collector{}})
			assert.ErrorContains(t, err, fault)
		})
	}
}

func TestOnlyTheStandardLibraryIsImported(t *testing.T) {
	for _, dir := range []string{".", "internal/transport"} {
		p, err := build.ImportDir(dir, 0)
		require.NoError(t, err)
		require.NotEmpty(t, p.Imports)
		for _, path := range p.Imports {
			if path != "github.com/spanfold/spanfold/apptelemetry/internal/transport" {
				assert.NotContains(t, path, ".")
			}
		}
	}
}
