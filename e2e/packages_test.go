package e2e

import (
	"io"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPackagesAndSessionsAreAddedToTheDefault(t *testing.T) {
	s := newSpanfold(t)
	s.writeFile("packages/librarycfg/module_registration.xml", `<Module name="Store"><Event id="20" name="Lookup"/></Module>`)
	s.set("receivers.app_telemetry.packages", "[packages]")
	s.set("receivers.app_telemetry.recording.level", "60")
	s.set("receivers.app_telemetry.recording.sessions", "[{id: 1, filter: reader-7, level: debug, until: 2286-11-20T17:46:40Z}]")
	s.start()
	assert.Contains(t, s.output(), "  Packages             packages\n")

	url := "http://" + s.appTelemetry + "/apptelemetry/v1/"
	status, answer := post(t, url+"events", "application/x-ndjson", `{"application":{"name":"Library"}}
{"module":{"name":"Store","events":[{"id":20,"name":"Query"}]}}
{"context":{"trace_id":"a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1a1","id":"b1b1b1b1b1b1b1b1","name":"GET /","start":1790000000000000,"duration":9000,`+
		`"events":[{"module":"Store","id":20,"at":1000,"flags":1},{"module":"Store","id":20,"at":2000,"flags":2}]}}`)
	require.Equal(t, http.StatusAccepted, status, answer)
	assert.Equal(t, []string{"GET /", "Lookup"}, s.query(t, `SELECT name FROM spans ORDER BY 1`))

	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(url + "recording?name=Library")
	require.NoError(t, err)
	defer func() { require.NoError(t, response.Body.Close()) }()
	recording, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	assert.JSONEq(t, `{"level":60,"context_propagation_only":false,
		"sessions":[{"id":"1","filter":"reader-7","level":70,"until":10000000000000000}]}`, string(recording))
}
