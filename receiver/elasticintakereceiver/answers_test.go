package elasticintakereceiver

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

// refuseTracesAfter lets so many batches of traces pass.
func refuseTracesAfter(batches int32) func(*rig) {
	var seen atomic.Int32
	return func(r *rig) {
		r.gate = func(context.Context, ptrace.Traces) error {
			if seen.Add(1) > batches {
				return errors.New("the disk is full")
			}
			return nil
		}
	}
}

func TestSuccessIs202WithNoBody(t *testing.T) {
	r := start(t, noTimer)
	got := r.request(http.MethodPost, eventsPath+"?flushed=true", metadataLine+transactionLine+errorLine+logLine+metricsetLine, nil)
	assert.Equal(t, http.StatusAccepted, got.status)
	assert.Empty(t, got.body)
	assert.Equal(t, "0", got.header.Get("Content-Length"))
	// No waiting: the answer comes after the delivery.
	assert.Equal(t, 1, r.traces.SpanCount())
	assert.Equal(t, 2, r.logs.LogRecordCount())
	assert.Equal(t, 2, r.metrics.DataPointCount())
}

func TestVerboseCountsEventsNotDataPoints(t *testing.T) {
	got := start(t).post(transactionLine, metricsetLine)
	assert.Equal(t, http.StatusAccepted, got.status)
	assert.Equal(t, "application/json", got.header.Get("Content-Type"))
	assert.JSONEq(t, `{"accepted":2}`, got.body)
}

func TestAStreamWithNoEventsIsAccepted(t *testing.T) {
	r := start(t)
	for _, body := range []string{"", "\n", metadataLine} {
		got := r.request(http.MethodPost, eventsPath+"?verbose", body, nil)
		assert.Equal(t, http.StatusAccepted, got.status)
		assert.JSONEq(t, `{"accepted":0}`, got.body)
	}
	assert.Empty(t, r.traces.AllTraces())
}

func TestRecordedAgentsAreAcceptedInFull(t *testing.T) {
	files, err := filepath.Glob("../../testdata/agents/*.ndjson")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	r := start(t)
	for _, file := range files {
		body, err := os.ReadFile(file)
		require.NoError(t, err)
		got := r.request(http.MethodPost, eventsPath+"?verbose", string(body), nil)
		assert.JSONEq(t, fmt.Sprintf(`{"accepted":%d}`, strings.Count(strings.TrimSpace(string(body)), "\n")), got.body, file)
	}
}

func TestABadEventCostsOnlyItself(t *testing.T) {
	r := start(t)
	got := r.post(transactionLine, "\n", noIDLine, transactionLine)
	got.requireFailure(t, http.StatusBadRequest, 2, "line 4: transaction.id: is required")
	assert.Equal(t, strings.TrimSpace(noIDLine), got.Errors[0].Document)
	assert.Equal(t, 2, r.traces.SpanCount())
}

func TestAtMostFiveEventErrorsAreShownAndCutShort(t *testing.T) {
	r := start(t)
	bad := `{"` + strings.Repeat("é", 5000) + `":{}}` + "\n"
	got := r.post(strings.Repeat(bad, 40), transactionLine)
	assert.Equal(t, http.StatusBadRequest, got.status)
	assert.Equal(t, 1, got.Accepted)
	require.Len(t, got.Errors, 5)
	for i, failure := range got.Errors {
		assert.Contains(t, failure.Message, fmt.Sprintf("line %d: ", i+2))
		assert.Equal(t, bad[:256]+"…", failure.Document)
	}
	assert.Less(t, len(got.body), 4096)
}

func TestAStreamErrorFollowsTheEventErrors(t *testing.T) {
	got := start(t, refuseTracesAfter(0)).post(strings.Repeat(noIDLine, 7), transactionLine)
	assert.Equal(t, http.StatusServiceUnavailable, got.status)
	require.Len(t, got.Errors, 6)
	assert.Contains(t, got.Errors[5].Message, "the disk is full")
	assert.Empty(t, got.Errors[5].Document)
}

func TestBadMetadataEndsAnOpenStreamAtOnce(t *testing.T) {
	for first, message := range map[string]string{
		transactionLine:                 "line 1: metadata: must be the stream's first line",
		`{"metadata":{}}` + "\n":        "line 1: metadata.service: is required",
		"{}\r{}\n":                      "lines must end in LF or CRLF, not in CR alone",
		"hello\n":                       "line 1: invalid JSON",
		strings.Repeat("x", 999) + "\n": "line 1: the line is too long",
	} {
		r := start(t, func(r *rig) { r.config.MaxEventSize = 500 })
		a := r.open(first + transactionLine)
		a.answer().requireFailure(t, http.StatusBadRequest, 0, message)
		require.NoError(t, a.conn.Close())
		assert.Zero(t, r.traces.SpanCount())
		assert.Equal(t, map[string]int64{"metadata": 1}, r.failedStreams())
	}
}

func TestStrictRefusesWhatTheDefaultRepairs(t *testing.T) {
	line := transactionWith(`"context":{"response":{"status_code":"404"}}`)
	assert.JSONEq(t, `{"accepted":1}`, start(t).post(line).body)
	start(t, strict).post(line).requireFailure(t, http.StatusBadRequest, 0, "transaction.context.response.status_code: must be of type integer")
}

func TestAcceptedCountsOnlyTheBatchesThatWereTaken(t *testing.T) {
	r := start(t, noTimer, refuseTracesAfter(1))
	r.post(strings.Repeat(transactionLine, 2*512)).
		requireFailure(t, http.StatusServiceUnavailable, 512, "the traces pipeline refused 512 events: the disk is full")
	assert.Equal(t, 512, r.traces.SpanCount())
	assert.Equal(t, map[string]int64{"pipeline": 1}, r.failedStreams())
}

func TestARefusedSignalDoesNotCostTheOthers(t *testing.T) {
	r := start(t, noTimer, refuseTracesAfter(0))
	r.post(transactionLine, logLine, metricsetLine).requireFailure(t, http.StatusServiceUnavailable, 2, "the disk is full")
	assert.Equal(t, 1, r.logs.LogRecordCount())
	assert.Equal(t, 2, r.metrics.DataPointCount())
}

func TestAQuietAgentLearnsOfARefusal(t *testing.T) {
	a := start(t, refuseTracesAfter(0)).open(metadataLine + transactionLine)
	a.answer().requireFailure(t, http.StatusServiceUnavailable, 0, "the disk is full")
}

func TestSignalsWithNoPipelineAreCountedAndDropped(t *testing.T) {
	r := start(t, func(r *rig) { r.tracesOnly = true })
	for range 2 {
		got := r.post(transactionLine, errorLine, logLine, metricsetLine)
		assert.Equal(t, http.StatusAccepted, got.status)
		assert.JSONEq(t, `{"accepted":1}`, got.body)
	}
	assert.Equal(t, map[string]int64{"logs": 4, "metrics": 2}, r.counts("elastic_intake_unrouted_events", "signal"))
	assert.Equal(t, 2, r.logged.FilterMessageSnippet("no pipeline").Len(), "one warning for each signal")
}

func TestTelemetryCountsByReason(t *testing.T) {
	r := start(t, noTimer, refuseTracesAfter(1), func(r *rig) { r.config.MaxEventSize = 1000 })
	repaired := transactionWith(`"context":{"response":{"status_code":"404"}}`)
	r.post(repaired, repaired, logLine, metricsetLine, strings.Repeat(noIDLine, 7), "{\n", `{"profile":{}}`+"\n", transactionOfSize(1001))
	r.post(transactionLine)

	assert.Equal(t, map[string]int64{"missing_field": 7, "invalid_json": 1, "unknown_kind": 1, "too_large": 1},
		r.counts("elastic_intake_refused_events", "reason"))
	assert.Equal(t, map[string]int64{"wrong_type": 2}, r.counts("elastic_intake_repairs", "reason"))
	for name, want := range map[string]int64{
		"receiver_accepted_spans": 2, "receiver_refused_spans": 1,
		"receiver_accepted_log_records": 1, "receiver_accepted_metric_points": 2,
		"elastic_intake_refused_events": 10,
	} {
		assert.Equal(t, map[string]int64{"elastic_intake": want}, r.counts(name, "receiver"), name)
	}
}

func TestTheLogHasTheErrorsButNotTheDocuments(t *testing.T) {
	r := start(t)
	r.post(`{"transaction":{"context":{"user":{"email":"someone@example.com"}}}}` + "\n")
	warnings := r.logged.FilterMessageSnippet("not taken in full").All()
	require.Len(t, warnings, 1)
	fields := fmt.Sprint(warnings[0].ContextMap())
	assert.Contains(t, fields, "is required")
	assert.NotContains(t, fields, "someone@example.com")
}

func TestServerInformation(t *testing.T) {
	got := start(t).request(http.MethodGet, "/", "", nil)
	assert.Equal(t, http.StatusOK, got.status)
	assert.JSONEq(t, `{"publish_ready":true,"version":"8.17.0"}`, got.body)

	r := start(t, func(r *rig) { r.config.Version = "8.1.2" })
	assert.Contains(t, r.request(http.MethodGet, "/", "", nil).body, `"version":"8.1.2"`)
	assert.Equal(t, http.StatusOK, r.request(http.MethodHead, "/", "", nil).status)
}

func TestPathsAndMethods(t *testing.T) {
	r := start(t)
	for _, path := range []string{"/" + eventsPath, eventsPath + "/"} {
		assert.Equal(t, http.StatusAccepted, r.request(http.MethodPost, path, metadataLine+transactionLine, nil).status, path)
	}
	r.request(http.MethodPost, "/v1/profiles", "{}", nil).requireFailure(t, http.StatusNotFound, 0, "POST "+eventsPath)

	got := r.request(http.MethodGet, eventsPath, "", nil)
	got.requireFailure(t, http.StatusMethodNotAllowed, 0, "GET is not allowed")
	assert.Equal(t, "POST", got.header.Get("Allow"))
}
