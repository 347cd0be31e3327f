package apptelemetryreceiver

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func handlerFor(t *testing.T, yaml string) *recordingHandler {
	t.Helper()
	config, err := loadConfig(t, yaml)
	require.NoError(t, err)
	return newRecordingHandler(config.Recording)
}

func poll(handler http.Handler, query, etag string) *httptest.ResponseRecorder {
	request := httptest.NewRequest(http.MethodGet, recordingPath+"?"+query, nil)
	request.Header.Set("If-None-Match", etag)
	answer := httptest.NewRecorder()
	handler.ServeHTTP(answer, request)
	return answer
}

func TestTheMostSpecificRuleDecidesEachSetting(t *testing.T) {
	handler := handlerFor(t, `
recording:
  level: LOG
  context_propagation_only: true
  applications:
    - {name: Library, tier_name: Web, tier_id: 2, context_propagation_only: true}
    - {name: Library, tier_name: Web, level: 65}
    - {name: Library, level: detail, context_propagation_only: false}
    - {id: 9, level: debug}`)
	for query, want := range map[string]string{
		"name=Other":                           `"level":0,"context_propagation_only":true`,
		"name=Library":                         `"level":60,"context_propagation_only":false`,
		"name=Library&id=9":                    `"level":70,"context_propagation_only":false`,
		"name=Library&id=9&tier_name=Web":      `"level":65,"context_propagation_only":false`,
		"name=Library&tier_name=Web&tier_id=2": `"level":65,"context_propagation_only":true`,
	} {
		assert.JSONEq(t, `{`+want+`,"sessions":[]}`, poll(handler, query, "").Body.String(), query)
	}
}

func TestSessionsAreServedToTheirApplicationUntilTheyEnd(t *testing.T) {
	handler := handlerFor(t, `
recording:
  sessions:
    - {id: 1, application: {name: Library}, filter: 42, level: debug, until: 2001-09-09T01:46:40Z}
    - {id: all, filter: reader-7, level: 60, until: "2001-09-09T03:46:41+02:00"}`)
	const (
		head   = `{"level":50,"context_propagation_only":false,"sessions":[`
		first  = `{"id":"1","filter":"42","level":70,"until":1000000000000000}`
		second = `{"id":"all","filter":"reader-7","level":60,"until":1000000001000000}`
	)
	now := time.Unix(999_999_999, 0)
	handler.now = func() time.Time { return now }
	assert.JSONEq(t, head+second+"]}", poll(handler, "name=Other", "").Body.String())
	answer := poll(handler, "name=Library", "")
	assert.JSONEq(t, head+first+","+second+"]}", answer.Body.String())

	etag := answer.Header().Get("ETag")
	for _, sent := range []string{etag, "W/" + etag, `"other", ` + etag} {
		unchanged := poll(handler, "name=Library", sent)
		assert.Equal(t, http.StatusNotModified, unchanged.Code, sent)
		assert.Equal(t, etag, unchanged.Header().Get("ETag"))
		assert.Empty(t, unchanged.Body.String())
	}

	now = now.Add(time.Second)
	answer = poll(handler, "name=Library", etag)
	assert.Equal(t, http.StatusOK, answer.Code)
	assert.JSONEq(t, head+second+"]}", answer.Body.String())
}
