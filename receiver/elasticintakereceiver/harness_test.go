package elasticintakereceiver

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/spanfold/spanfold/receiver/elasticintakereceiver/internal/metadatatest"
)

// patience is how long a test waits for what must happen.
const patience = 30 * time.Second

const (
	metadataLine  = `{"metadata":{"service":{"name":"shop","agent":{"name":"test","version":"1"}}}}` + "\n"
	errorLine     = `{"error":{"id":"e1","exception":{"message":"boom"}}}` + "\n"
	logLine       = `{"log":{"message":"hello"}}` + "\n"
	metricsetLine = `{"metricset":{"samples":{"a":{"value":1},"b":{"value":2}}}}` + "\n"
	noIDLine      = `{"transaction":{"trace_id":"0af7651916cd43dd8448eb211c80319c","type":"request","duration":1,"span_count":{"started":0}}}` + "\n"
)

var transactionLine = transactionWith(`"name":"GET /"`)

func transactionWith(members string) string {
	return strings.Replace(noIDLine, `"type"`, `"id":"b7ad6b7169203331",`+members+`,"type"`, 1)
}

// transactionOfSize returns a line of so many bytes before its newline.
func transactionOfSize(size int) string {
	const members = `"context":{"custom":{"filler":"%s"}}`
	rest := len(transactionWith(fmt.Sprintf(members, ""))) - len("\n")
	return transactionWith(fmt.Sprintf(members, strings.Repeat("x", size-rest)))
}

// rig is a receiver on a loopback port, with sinks behind it.
type rig struct {
	t       *testing.T
	config  *Config
	traces  consumertest.TracesSink
	logs    consumertest.LogsSink
	metrics consumertest.MetricsSink
	// gate sees each batch of traces before the sink, and may refuse it.
	gate       func(context.Context, ptrace.Traces) error
	tracesOnly bool
	extensions map[component.ID]component.Component

	telemetry *componenttest.Telemetry
	logged    *observer.ObservedLogs
	receivers []component.Component
	address   string
}

func start(t *testing.T, options ...func(*rig)) *rig {
	t.Helper()
	factory := NewFactory()
	r := &rig{
		t: t, config: factory.CreateDefaultConfig().(*Config), telemetry: componenttest.NewTelemetry(),
		gate: func(context.Context, ptrace.Traces) error { return nil },
	}
	r.config.ServerConfig.NetAddr.Endpoint = "127.0.0.1:0"
	for _, option := range options {
		option(r)
	}
	require.NoError(t, r.config.Validate())
	settings := metadatatest.NewSettings(r.telemetry)
	core, logged := observer.New(zap.InfoLevel)
	settings.Logger, r.logged = zap.New(core), logged

	gated, err := consumer.NewTraces(func(ctx context.Context, traces ptrace.Traces) error {
		if err := r.gate(ctx, traces); err != nil {
			return err
		}
		return r.traces.ConsumeTraces(ctx, traces)
	})
	require.NoError(t, err)
	add := func(receiver component.Component, err error) {
		require.NoError(t, err)
		r.receivers = append(r.receivers, receiver)
	}
	add(factory.CreateTraces(t.Context(), settings, r.config, gated))
	if !r.tracesOnly {
		add(factory.CreateLogs(t.Context(), settings, r.config, &r.logs))
		add(factory.CreateMetrics(t.Context(), settings, r.config, &r.metrics))
	}
	t.Cleanup(func() {
		for _, receiver := range r.receivers {
			require.NoError(t, receiver.Shutdown(context.Background()))
		}
		require.NoError(t, r.telemetry.Shutdown(context.Background()))
	})
	for _, receiver := range r.receivers {
		require.NoError(t, receiver.Start(t.Context(), r))
	}
	listening := logged.FilterMessage("Listening").All()
	require.Len(t, listening, 1, "all signals share one listener")
	r.address = listening[0].ContextMap()["endpoint"].(string)
	return r
}

// GetExtensions makes the rig the receiver's host.
func (r *rig) GetExtensions() map[component.ID]component.Component { return r.extensions }

func noTimer(r *rig) { r.config.FlushInterval = time.Hour }

func strict(r *rig) { r.config.Validation = validationStrict }

func (r *rig) waitFor(what string, holds func() bool) {
	r.t.Helper()
	require.Eventually(r.t, holds, patience, 2*time.Millisecond, what)
}

func (r *rig) waitForSpans(want int) {
	r.t.Helper()
	r.waitFor(fmt.Sprint(want, " spans"), func() bool { return r.traces.SpanCount() == want })
}

// counts returns a counter's values by one of its attributes.
func (r *rig) counts(name string, by attribute.Key) map[string]int64 {
	counts := map[string]int64{}
	if metric, err := r.telemetry.GetMetric("otelcol_" + name); err == nil {
		for _, point := range metric.Data.(metricdata.Sum[int64]).DataPoints {
			label, _ := point.Attributes.Value(by)
			counts[label.AsString()] += point.Value
		}
	}
	return counts
}

func (r *rig) failedStreams() map[string]int64 {
	return r.counts("elastic_intake_failed_streams", "reason")
}

type reply struct {
	status int
	header http.Header
	body   string

	Errors   []struct{ Message, Document string }
	Accepted int
}

func readReply(t *testing.T, response *http.Response) reply {
	t.Helper()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	got := reply{status: response.StatusCode, header: response.Header, body: string(body)}
	if len(body) > 0 {
		require.NoError(t, json.Unmarshal(body, &got), got.body)
	}
	return got
}

// requireFailure checks an answer with one error.
func (got reply) requireFailure(t *testing.T, status, accepted int, message string) {
	t.Helper()
	require.Equal(t, status, got.status, got.body)
	require.Len(t, got.Errors, 1, got.body)
	require.Contains(t, got.Errors[0].Message, message)
	require.Equal(t, accepted, got.Accepted)
}

func (r *rig) request(method, path, body string, header http.Header) reply {
	r.t.Helper()
	request, err := http.NewRequestWithContext(r.t.Context(), method, "http://"+r.address+path, strings.NewReader(body))
	require.NoError(r.t, err)
	request.Header = header
	transport := new(http.Transport)
	defer transport.CloseIdleConnections()
	response, err := (&http.Client{Transport: transport, Timeout: patience}).Do(request)
	require.NoError(r.t, err)
	defer func() { require.NoError(r.t, response.Body.Close()) }()
	return readReply(r.t, response)
}

// post sends lines after the metadata, and asks for a verbose answer.
func (r *rig) post(lines ...string) reply {
	r.t.Helper()
	return r.request(http.MethodPost, eventsPath+"?verbose", metadataLine+strings.Join(lines, ""), nil)
}

// agent holds a chunked request open, as Elastic's agents do.
type agent struct {
	t       *testing.T
	conn    *net.TCPConn
	answers *bufio.Reader
}

func (r *rig) connect() *agent {
	r.t.Helper()
	conn, err := net.Dial("tcp", r.address)
	require.NoError(r.t, err)
	r.t.Cleanup(func() { _ = conn.Close() })
	require.NoError(r.t, conn.SetDeadline(time.Now().Add(patience)))
	return &agent{t: r.t, conn: conn.(*net.TCPConn), answers: bufio.NewReader(conn)}
}

// open starts a stream with text as its first chunk.
func (r *rig) open(text string) *agent {
	r.t.Helper()
	a := r.connect()
	a.begin(text)
	return a
}

func (a *agent) begin(text string) {
	a.t.Helper()
	a.raw(streamHead + chunk(text))
}

const streamHead = "POST " + eventsPath + "?verbose HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n"

func chunk(text string) string { return fmt.Sprintf("%x\r\n%s\r\n", len(text), text) }

func (a *agent) raw(text string) {
	a.t.Helper()
	_, err := io.WriteString(a.conn, text)
	require.NoError(a.t, err)
}

func (a *agent) send(text string) {
	a.t.Helper()
	a.raw(chunk(text))
}

func (a *agent) end() reply {
	a.t.Helper()
	a.send("")
	return a.answer()
}

// answer waits for the answer without ending the request.
func (a *agent) answer() reply {
	a.t.Helper()
	response, err := http.ReadResponse(a.answers, nil)
	require.NoError(a.t, err)
	defer func() { require.NoError(a.t, response.Body.Close()) }()
	return readReply(a.t, response)
}
