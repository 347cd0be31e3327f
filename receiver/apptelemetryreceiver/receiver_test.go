package apptelemetryreceiver

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/consumer/consumertest"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/receiver/receivertest"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/spanfold/spanfold/receiver/apptelemetryreceiver/internal/metadata"
)

const recorded = `{"application":{"name":"Library","tier_name":"Web"}}
{"module":{"name":"Store","events":[{"id":20,"name":"Query","params":"a"}]}}
{"context":{"trace_id":"a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1","id":"b1b1b1b1b1b1b1b1","name":"GET /books","start":1790000000000000,"duration":9000,"events":[{"module":"Store","id":20,"at":1000,"flags":1,"params":[2]},{"module":"Store","id":20,"at":2000,"flags":2}]}}
{"log":{"module":"Store","id":-1,"time":1790000000000000,"params":["disk is full"]}}
{"counter":{"name":"open_files","type":"gauge","value":12}}
`

// rig is a receiver on a loopback port, with sinks behind it.
type rig struct {
	t       *testing.T
	traces  consumertest.TracesSink
	logs    consumertest.LogsSink
	metrics consumertest.MetricsSink
	logged  *observer.ObservedLogs
	address string
}

func start(t *testing.T, yaml string) *rig {
	t.Helper()
	config, err := loadConfig(t, "endpoint: 127.0.0.1:0\n"+yaml)
	require.NoError(t, err)
	core, logged := observer.New(zap.DebugLevel)
	r, factory, settings := &rig{t: t, logged: logged}, NewFactory(), receivertest.NewNopSettings(metadata.Type)
	settings.Logger = zap.New(core)

	var receivers []component.Component
	add := func(receiver component.Component, err error) {
		require.NoError(t, err)
		receivers = append(receivers, receiver)
	}
	add(factory.CreateTraces(t.Context(), settings, config, &r.traces))
	add(factory.CreateLogs(t.Context(), settings, config, &r.logs))
	add(factory.CreateMetrics(t.Context(), settings, config, &r.metrics))
	for _, receiver := range receivers {
		require.NoError(t, receiver.Start(t.Context(), componenttest.NewNopHost()))
		t.Cleanup(func() { require.NoError(t, receiver.Shutdown(context.Background())) })
	}
	r.address = logged.FilterMessage("Listening").All()[0].ContextMap()["endpoint"].(string)
	return r
}

func (r *rig) request(method, path, authorization, body string) (status int, answer string) {
	r.t.Helper()
	request, err := http.NewRequestWithContext(r.t.Context(), method, "http://"+r.address+path, strings.NewReader(body))
	require.NoError(r.t, err)
	request.Header.Set("Authorization", authorization)
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	require.NoError(r.t, err)
	defer func() { require.NoError(r.t, response.Body.Close()) }()
	content, err := io.ReadAll(response.Body)
	require.NoError(r.t, err)
	return response.StatusCode, string(content)
}

func TestAStreamReachesAllThreeSignalsPastABadLine(t *testing.T) {
	r := start(t, "")
	status, answer := r.request(http.MethodPost, eventsPath, "", strings.Replace(recorded, `{"log"`, `{"counter":{"type":"gauge","value":1}}`+"\n"+`{"log"`, 1))
	assert.Equal(t, http.StatusBadRequest, status)
	assert.Contains(t, answer, "line 4: counter.name")
	assert.Contains(t, answer, `"accepted":3`)
	assert.Equal(t, 2, r.traces.SpanCount())
	assert.Equal(t, 1, r.logs.LogRecordCount())
	assert.Equal(t, 1, r.metrics.DataPointCount())
}

func writePackage(t *testing.T, modules string) string {
	t.Helper()
	folder := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, "module_registration.xml"), []byte(modules), 0o600))
	return folder
}

func TestAPackageRenamesAndDescribesAnEvent(t *testing.T) {
	folder := writePackage(t, `<Module name="Store" color="rgb(1,2,3)"><Application applname="Library"/>
<Event id="20" name="Lookup" displayname="Lookup in {shard}" format="shard{enum:1:east;2:west}"/></Module>`)
	r := start(t, fmt.Sprintf("packages: [%q]", folder))
	status, answer := r.request(http.MethodPost, eventsPath, "", recorded)
	require.Equal(t, http.StatusAccepted, status, answer)
	traces, err := new(ptrace.JSONMarshaler).MarshalTraces(r.traces.AllTraces()[0])
	require.NoError(t, err)
	for _, want := range []string{`"name":"Lookup"`, `"Lookup in west"`, `"#010203"`} {
		assert.Contains(t, string(traces), want)
	}
}

func TestAFaultyPackageStopsTheStart(t *testing.T) {
	config := defaultConfig()
	config.Packages = []string{writePackage(t, "\n<Module/>")}
	_, err := NewFactory().CreateTraces(t.Context(), receivertest.NewNopSettings(metadata.Type), config, consumertest.NewNop())
	assert.ErrorContains(t, err, "module_registration.xml:2: <Module> needs the attribute name")
}

func TestAWebPageIsRefused(t *testing.T) {
	r := start(t, "")
	for origin, want := range map[string]int{"https://shop.example": http.StatusForbidden, "": http.StatusAccepted} {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+r.address+eventsPath, strings.NewReader(recorded))
		require.NoError(t, err)
		if origin != "" {
			request.Header.Set("Origin", origin)
		}
		before := r.traces.SpanCount()
		response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		assert.Equal(t, want, response.StatusCode)
		assert.Equal(t, origin == "", r.traces.SpanCount() > before)
	}
}

func TestTheTokenGuardsBothRoutesAndIsNeverShown(t *testing.T) {
	r := start(t, "secret_token: s3cret")
	for authorization, want := range map[string]string{
		"":               "a secret token is required",
		"s3cret":         "a secret token is required",
		"Basic s3cret":   "a secret token is required",
		"Bearer":         "the secret token is wrong",
		"Bearer s3cre":   "the secret token is wrong",
		"Bearer s3cret2": "the secret token is wrong",
	} {
		for path, method := range map[string]string{eventsPath: http.MethodPost, recordingPath: http.MethodGet} {
			status, answer := r.request(method, path, authorization, recorded)
			assert.Equal(t, http.StatusUnauthorized, status)
			assert.Contains(t, answer, `{"errors":[{"message":"`+want)
			assert.NotContains(t, answer, "s3cre")
		}
	}
	assert.Zero(t, r.traces.SpanCount())
	assert.NotZero(t, r.logged.FilterMessage("A request was refused: unauthorized").Len())
	assert.NotContains(t, fmt.Sprint(r.logged.All()), "s3cre")

	status, _ := r.request(http.MethodPost, eventsPath, "Bearer s3cret", recorded)
	assert.Equal(t, http.StatusAccepted, status)
	status, answer := r.request(http.MethodGet, recordingPath+"?name=Library", "bearer  s3cret", "")
	assert.Equal(t, http.StatusOK, status)
	assert.JSONEq(t, `{"level":50,"context_propagation_only":false,"sessions":[]}`, answer)
}

func TestAStrayClientIsToldWhatItReached(t *testing.T) {
	r := start(t, "")
	status, answer := r.request(http.MethodPost, "/intake/v2/events", "", "")
	assert.Equal(t, http.StatusNotFound, status)
	assert.Contains(t, answer, "this is an app.telemetry receiver")
	status, _ = r.request(http.MethodGet, "/"+eventsPath, "", "")
	assert.Equal(t, http.StatusMethodNotAllowed, status)
}

func TestPredefinedEventInAContextIsALogRecordButNoLine(t *testing.T) {
	r := start(t, "")
	status, answer := r.request(http.MethodPost, eventsPath+"?verbose", "", `{"application":{"name":"Library"}}
{"context":{"trace_id":"a1","id":"b1","start":1,"duration":9,"events":[{"module":"Web","id":-1,"at":1,"params":["disk is full"]}]}}`)
	assert.Equal(t, http.StatusAccepted, status)
	assert.JSONEq(t, `{"accepted":1}`, answer)
	assert.Equal(t, 1, r.logs.LogRecordCount())
}
