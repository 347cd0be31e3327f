package e2e

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/pdata/plog"
	"go.opentelemetry.io/collector/pdata/ptrace"
)

const (
	clearUser      = "ada.lovelace"
	userDefinition = `
columns:
  - name: customer
    when: IsMatch(span.attributes["user.id"], "^ada[.]")
    value: span.attributes["user.id"]
    anonymized: true
  - name: spans
    take: count
`
)

func withUser(line string) string {
	return strings.Replace(line, traceID, traceID+`,"context":{"user":{"id":"`+clearUser+`"}}`, 1)
}

func (s *spanfold) hashOf(text string) string {
	s.t.Helper()
	key, err := os.ReadFile(filepath.Join(s.dir, "spanfold.key"))
	require.NoError(s.t, err)
	secret := strings.TrimSpace(string(key))
	assert.NotContains(s.t, s.output(), secret)
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(text))
	return hex.EncodeToString(mac.Sum(nil))
}

func TestAnonymizedValueIsNeverStored(t *testing.T) {
	for name, processors := range map[string]string{"default": "", "sql alone": "[]"} {
		t.Run(name, func(t *testing.T) {
			s := newSpanfold(t)
			if processors != "" {
				s.set("service.pipelines.traces.processors", processors)
				s.set("service.pipelines.logs.processors", processors)
			}
			s.writeFile("definitions/shop.yaml", userDefinition)
			output, code := s.run("validate")
			require.Zero(t, code, output)
			require.NoFileExists(t, filepath.Join(s.dir, "spanfold.key"))

			s.start()
			s.postEvents(metadataLine, withUser(transactionLine), withUser(errorLine))
			hash := s.hashOf(clearUser)
			s.kill()

			// The late span has the stored root folded again.
			s.start()
			s.postEvents(metadataLine, queryLine(1, 10), strings.Replace(withUser(transactionLine), "0af7", "1af7", 1))
			assert.Equal(t, []string{hash + "|" + hash + "|2", hash + "|" + hash + "|1"}, s.query(t,
				`SELECT customer, user_id, spans FROM shop_request JOIN requests USING (trace_id, request_id) ORDER BY trace_id`))
			assert.Equal(t, []string{hash}, s.query(t, `SELECT attributes ->> '$."user.id"' FROM logs`))
			s.kill()
			s.assertStoredHashed(clearUser)
		})
	}
}

// assertStoredHashed looks at the bytes of the database and of its journal.
func (s *spanfold) assertStoredHashed(text string) {
	s.t.Helper()
	files, err := filepath.Glob(s.database + "*")
	require.NoError(s.t, err)
	var stored strings.Builder
	for _, file := range files {
		content, err := os.ReadFile(file)
		require.NoError(s.t, err)
		stored.Write(content)
	}
	assert.Positive(s.t, strings.Count(stored.String(), s.hashOf(text)))
	assert.Zero(s.t, strings.Count(stored.String(), text))
}

func TestAnonymizedParameterIsNeverStored(t *testing.T) {
	s := newSpanfold(t)
	s.writeFile("definitions/web.xml", `<APMLogAnalyzerEntry module="Web" eventid="-1" paramid="1" name="fault" type="3"
		tablename="request" tabletype="1" columndatatype="3" columnlength="20" flags="16777216"/>`)
	s.start()
	status, answer := post(t, "http://"+s.appTelemetry+"/apptelemetry/v1/events", "application/x-ndjson", strings.Join([]string{
		`{"application":{"name":"Library"}}`, `{"module":{"name":"Web"}}`,
		`{"context":{` + traceID + `,"id":"b1b1b1b1b1b1b1b1","start":1790000000000000,"duration":9,` +
			`"events":[{"module":"Web","id":-1,"at":5,"flags":16,"params":["` + clearUser + `"]}]}}`,
	}, "\n"))
	require.Equal(t, http.StatusAccepted, status, answer)
	hash := s.hashOf(clearUser)
	assert.Equal(t, []string{hash[:20] + "|" + hash}, s.query(t, `SELECT fault, body FROM web_request, logs`))
	s.kill()
	s.assertStoredHashed(clearUser)
}

func TestAnonymizedValueIsNeverForwarded(t *testing.T) {
	backend := newSink(t)
	backend.start()
	s := newForwarder(t, "SPANFOLD_OTLP_ENDPOINT=http://"+backend.http)
	s.writeFile("definitions/shop.yaml", userDefinition)
	s.start()
	s.postEvents(metadataLine, withUser(transactionLine), withUser(errorLine))

	hash := s.hashOf(clearUser)
	assert.Equal(t, hash, columnsOn(backend.awaitSpan("GET /books"), "shop_request")["customer"])
	eventually(t, func(c *assert.CollectT) { assert.Equal(c, 1, backend.logs.LogRecordCount()) })
	traces, err := (&ptrace.JSONMarshaler{}).MarshalTraces(backend.traces.AllTraces()[0])
	require.NoError(t, err)
	logs, err := (&plog.JSONMarshaler{}).MarshalLogs(backend.logs.AllLogs()[0])
	require.NoError(t, err)
	for _, sent := range []string{string(traces), string(logs)} {
		assert.Contains(t, sent, hash)
		assert.NotContains(t, sent, clearUser)
	}
}

func TestKeyFileIsMadeOnlyForAnonymizedColumns(t *testing.T) {
	s := newSpanfold(t)
	s.start()
	s.stop()
	assert.NoFileExists(t, filepath.Join(s.dir, "spanfold.key"))

	s.writeFile("definitions/shop.yaml", userDefinition)
	s.set("exporters.sql.anonymization_key_file", `""`)
	output, code := s.run()
	assert.NotZero(t, code)
	assert.Contains(t, output, `shop.yaml:3: column "customer" is anonymized: set anonymization_key`)
}
