package e2e

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/testutil/pgtest"
)

// fetchText returns an answer's status and body as one text, or the error.
func fetchText(url string) string {
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(url)
	if err != nil {
		return err.Error()
	}
	body, err := io.ReadAll(response.Body)
	if err = errors.Join(err, response.Body.Close()); err != nil {
		return err.Error()
	}
	return fmt.Sprint(response.StatusCode, " ", string(body))
}

func awaitAnswer(t *testing.T, url, pattern string) {
	t.Helper()
	eventually(t, func(c *assert.CollectT) { assert.Regexp(c, pattern, fetchText(url), url) })
}

// serveOwnMetrics returns their URL.
func (s *spanfold) serveOwnMetrics() string {
	address := freeAddress(s.t)
	host, port, err := net.SplitHostPort(address)
	require.NoError(s.t, err)
	s.set("service.telemetry.metrics", fmt.Sprintf("{level: normal, readers: [{pull: {exporter: {prometheus: "+
		"{host: %s, port: %s, without_units: true, without_type_suffix: true}}}}]}", host, port))
	return "http://" + address + "/metrics"
}

func TestEveryProbeTellsOfADatabaseThatIsDown(t *testing.T) {
	t.Parallel() // it waits for the exporter's checks
	cluster := pgtest.New(t)
	database := cluster.Database(t)
	probed := func(extension string) (s *spanfold, probe string) {
		s, probe = newSpanfold(t), freeAddress(t)
		s.env = []string{"SPANFOLD_DATABASE=" + database}
		s.set("extensions.health_check", fmt.Sprintf(extension, probe))
		s.set("service.extensions", "[secret_token, viewer, health_check]")
		return s, "http://" + probe
	}
	s, probe := probed(`{endpoint: "%s"}`)
	metrics := s.serveOwnMetrics()
	s.start()
	queued, detailed := probed(`{http: {endpoint: "%s", status: {enabled: true}}, component_health: {include_recoverable_errors: true, recovery_duration: 0s}}`)
	queued.args = append(queued.args, "--feature-gates=+extension.healthcheck.useComponentStatus")
	queued.set("exporters.sql.sending_queue.enabled", "true")
	queued.start()

	assertWell := func() {
		awaitAnswer(t, probe, `^200 `)
		awaitAnswer(t, detailed+"/status", `^200 `)
		awaitAnswer(t, "http://"+s.intake, `^200 \{"publish_ready":true`)
		awaitAnswer(t, metrics, `otelcol_sql_up\{.*\} 1\n`)
	}
	assertWell()

	cluster.Stop(t) // and nobody sends
	awaitAnswer(t, probe, `^503 `)
	awaitAnswer(t, "http://"+s.intake, `^200 \{"publish_ready":false`)
	awaitAnswer(t, metrics, `otelcol_sql_up\{.*\} 0\n`)
	awaitAnswer(t, "http://"+s.viewer+"/status", `^200 (?s).*The exporter sql cannot store data: database postgres://`)
	s.awaitOutput("The database takes no data")
	awaitAnswer(t, detailed+"/status?verbose", `^500 .*exporter:sql.*StatusRecoverableError`)
	awaitAnswer(t, "http://"+queued.intake, `^200 \{"publish_ready":true`)

	cluster.Start(t)
	assertWell()
	s.stop()
}

func TestTheStatusCountsEachSendersEvents(t *testing.T) {
	t.Parallel()
	s := newSpanfold(t)
	s.env = []string{"SPANFOLD_SECRET_TOKEN=right"}
	metrics, page := s.serveOwnMetrics(), "http://"+s.viewer+"/status"
	s.start()
	assert.Regexp(t, `Nothing has reached this process.*SPANFOLD_HOST`, fetchText(page))

	sendAs := func(client, token, url, body string) {
		answerTo(t, http.MethodPost, "http://"+url, body,
			http.Header{"User-Agent": {client + " (details)"}, "Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}})
	}
	const transaction = `{"transaction":{"trace_id":"0af7651916cd43dd8448eb211c80319c","id":"b7ad6b716920333%d","type":"request","duration":1,"span_count":{"started":0}%s}}`
	sendAs("agent/1", "right", s.intake+"/intake/v2/events", strings.Join([]string{
		`{"metadata":{"service":{"name":"shop","agent":{"name":"go","version":"1"}}}}`,
		fmt.Sprintf(transaction, 1, ""),
		fmt.Sprintf(transaction, 2, `,"name":"`+strings.Repeat("x", 2000)+`","result":"`+strings.Repeat("x", 2000)+`"`),
		`{"span":`,
	}, "\n"))
	sendAs("<b>stranger", "wrong-secret", s.intake+"/intake/v2/events", metadataLine)
	sendAs("lost/1", "right", s.otlpHTTP+"/intake/v2/events", metadataLine)
	sendAs("sdk/1", "right", s.appTelemetry+"/apptelemetry/v1/events", `{"application":{"name":"library"}}`+"\nnonsense")
	sendAs("otel/1", "right", s.otlpHTTP+"/v1/logs", `{"resourceLogs":[
		{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"a"}}]},"scopeLogs":[{"logRecords":[{},{}]}]},
		{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"b"}}]},"scopeLogs":[{"logRecords":[{}]}]}]}`)

	var status struct{ Senders []map[string]any }
	answer := fetchText("http://" + s.viewer + "/api/v1/status")
	require.NoError(t, json.Unmarshal([]byte(strings.TrimPrefix(answer, "200 ")), &status), answer)
	var senders []string
	for _, x := range status.Senders {
		senders = append(senders, fmt.Sprintf("%v|%v|%v|%v|%v|%v|%v",
			x["receiver"], x["service"], x["client"], x["accepted"], x["repaired"], x["refused"], x["failed_requests"]))
	}
	assert.ElementsMatch(t, []string{
		"elastic_intake|shop|agent/1|2|1|1|0", "elastic_intake||<b>stranger|0|0|0|1", "otlp||lost/1|0|0|0|1",
		"app_telemetry|library|sdk/1|0|0|1|0", "otlp|a|otel/1|2|0|0|0", "otlp|b|otel/1|1|0|0|0",
	}, senders)
	shown := fetchText(page)
	for _, text := range []string{"the secret token is wrong", "POST /intake/v2/events: no such path", "line 4: ", "&lt;b&gt;stranger"} {
		assert.Contains(t, shown, text)
	}
	assert.NotContains(t, shown, "wrong-secret")
	awaitAnswer(t, "http://"+s.viewer+"/api/v1/status", `"stored":5,"refused":0,"waiting":0`)
	awaitAnswer(t, metrics, `otelcol_sql_commit_duration_count\{.*\} [23]\n`)
	awaitAnswer(t, metrics, `otelcol_sql_database_size\{.*\} [1-9]`)
}

func TestALongReaderIsWarnedOf(t *testing.T) {
	t.Parallel()
	s := newSpanfold(t)
	s.start()
	db, err := sql.Open("sqlite", s.database)
	require.NoError(t, err)
	defer func() { assert.NoError(t, db.Close()) }()
	reader, err := db.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	require.NoError(t, reader.QueryRow(`SELECT count(*) FROM logs`).Scan(new(int)))

	logs := `{"resourceLogs":[{"scopeLogs":[{"logRecords":[{"body":{"stringValue":"` + strings.Repeat("x", 10<<20) + `"}}]}]}]}`
	for range 14 {
		got, answer := post(t, "http://"+s.otlpHTTP+"/v1/logs", "application/json", logs)
		require.Equal(t, http.StatusOK, got, answer)
	}
	s.awaitOutput("The write-ahead log has grown to")
	awaitAnswer(t, "http://"+s.viewer+"/status", `keeps a read transaction open`)

	require.NoError(t, reader.Rollback())
	eventually(t, func(c *assert.CollectT) {
		assert.NoError(c, send("http://"+s.intake+"/intake/v2/events", metadataLine+"\n"+`{"log":{"message":"a"}}`))
		assert.NotContains(c, fetchText("http://"+s.viewer+"/status"), "keeps a read transaction open")
	})
}
