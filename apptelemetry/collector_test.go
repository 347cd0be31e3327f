package apptelemetry_test

import (
	"bufio"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	apm "github.com/spanfold/spanfold/apptelemetry"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// collector stands in for the receiver in memory, so that it works under synctest's clock.
type collector struct {
	mu        sync.Mutex
	recording string
	respond   func(*http.Request) (status int, err error) // if set, it answers streams instead
	streams   []stream
	polls     []*http.Request
}

type stream struct {
	request    *http.Request
	start, end time.Time
	lines      []string
}

func (c *collector) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	c.mu.Lock()
	recording, respond := c.recording, c.respond
	if r.Method == http.MethodGet {
		c.polls = append(c.polls, r)
		c.mu.Unlock()
		if w.Header().Set("ETag", recording); r.Header.Get("If-None-Match") == recording {
			w.WriteHeader(http.StatusNotModified)
		}
		_, _ = w.WriteString(recording)
		return w.Result(), nil
	}
	c.mu.Unlock()
	s := stream{request: r, start: time.Now()}
	var err error
	if respond != nil {
		w.Code, err = respond(r)
	} else {
		s.lines, err = readLines(r)
	}
	s.end = time.Now()
	c.change(func() { c.streams = append(c.streams, s) })
	if err != nil {
		return nil, err
	}
	return w.Result(), nil
}

func readLines(r *http.Request) (lines []string, err error) {
	var body io.Reader = r.Body
	if r.Header.Get("Content-Encoding") == "gzip" {
		if body, err = gzip.NewReader(body); err != nil {
			return nil, err
		}
	}
	scanner := bufio.NewScanner(body)
	scanner.Buffer(nil, 1<<20)
	for scanner.Scan() {
		if !json.Valid(scanner.Bytes()) {
			return nil, errors.New("not JSON: " + scanner.Text())
		}
		lines = append(lines, scanner.Text())
	}
	return lines, scanner.Err()
}

func (c *collector) change(f func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f()
}

func (c *collector) ended() (streams []stream) {
	c.change(func() { streams = slices.Clone(c.streams) })
	return streams
}

// application is an Application with its collector.
type application struct {
	*apm.Application
	*collector
	t *testing.T
}

func start(t *testing.T, config apm.Config, recording string) application {
	t.Helper()
	c := &collector{recording: recording}
	config.Name, config.Transport, config.Logger = "Shop", c, slog.New(slog.DiscardHandler)
	app, err := apm.Register(config)
	require.NoError(t, err)
	t.Cleanup(func() { _ = app.Close(context.Background()) })
	return application{app, c, t}
}

func (a application) request(name string) {
	apm.ReleaseContext(a.CreateContext(a.t.Context(), name, ""))
}

// lines flushes, and returns all that has arrived.
func (a application) lines() (lines []string) {
	a.t.Helper()
	require.NoError(a.t, a.Flush(a.t.Context()))
	for _, s := range a.ended() {
		lines = append(lines, s.lines...)
	}
	return lines
}

func (a application) contexts() (contexts []wireContext) {
	a.t.Helper()
	for _, text := range a.lines() {
		var line struct{ Context *wireContext }
		if assert.NoError(a.t, json.Unmarshal([]byte(text), &line)); line.Context != nil {
			contexts = append(contexts, *line.Context)
		}
	}
	return contexts
}

type wireContext struct {
	TraceID          string `json:"trace_id"`
	ParentID         string `json:"parent_id"`
	ID, Name, Filter string
	Sessions         []string
	Start, Duration  int64
	Dropped          int
	Failed           bool
	Attributes       json.RawMessage
	Events           []wireEvent
	Calls            []wireCall
}

type wireEvent struct {
	ID, Level, Flags, Block, In int
	Params                      []json.RawMessage
}

type wireCall struct {
	ID, Name     string
	At, Duration time.Duration
	In           int
	Failed       bool
	Attributes   json.RawMessage
	Sync         json.RawMessage
}
