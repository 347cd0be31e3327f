package e2e

import (
	"encoding/json"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	apm "github.com/spanfold/spanfold/apptelemetry"
)

func TestTheSDKObeysARecordingSessionFromTheViewer(t *testing.T) {
	t.Parallel()
	s := newSpanfold(t)
	s.database = filepath.Join(s.dir, "elsewhere.db")
	s.set("exporters.sql.database", s.database)
	s.start()
	api := "http://" + s.viewer + "/api/v1"
	read := func(c *assert.CollectT, path string, into any) {
		client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
		response, err := client.Get(api + path)
		require.NoError(c, err)
		defer func() { require.NoError(c, response.Body.Close()) }()
		require.Equal(c, http.StatusOK, response.StatusCode)
		require.NoError(c, json.NewDecoder(response.Body).Decode(into))
	}

	app, err := apm.Register(apm.Config{
		Name: "Library", TierName: "Web", ServerURLs: []string{"http://" + s.appTelemetry}, ServerTimeout: patience, PollInterval: 50 * time.Millisecond,
	})
	require.NoError(t, err)
	defer func() { require.NoError(t, app.Close(t.Context())) }()
	app.RegisterFilterValue("ann")
	plan := app.RegisterModule("Store").RegisterEvent(20, apm.LevelDebug, "Plan", "")
	serve := func(name, user string) apm.Level {
		ctx := app.CreateContext(t.Context(), name, user)
		defer apm.ReleaseContext(ctx)
		_, block := plan.Enter(ctx)
		block.Leave()
		return apm.LevelOf(ctx)
	}
	awaitLevel := func(level apm.Level) {
		eventually(t, func(c *assert.CollectT) { assert.Equal(c, level, serve("probe", "ann")) })
	}

	serve("before", "ann")
	eventually(t, func(c *assert.CollectT) {
		var seen struct{ Applications json.RawMessage }
		read(c, "/applications", &seen)
		assert.JSONEq(c, `[{"name":"Library","tier":"Web","filter_values":["ann"]}]`, string(seen.Applications))
	})
	status, answer := post(t, api+"/recordings", "application/json", `{"application":"Library","filter":"ann","level":"debug"}`)
	require.Equal(t, http.StatusCreated, status, answer)
	var session struct{ ID string }
	require.NoError(t, json.Unmarshal([]byte(answer), &session))
	awaitLevel(apm.LevelDebug)
	serve("during", "ann")
	serve("other user", "bob")

	status, answer = post(t, api+"/recordings/"+session.ID+"/stop", "", "")
	require.Equal(t, http.StatusOK, status, answer)
	awaitLevel(apm.LevelNormal)
	serve("after", "ann")
	require.NoError(t, app.Close(t.Context()))

	assert.Equal(t, []string{"after|1", "before|1", "during|2", "other user|1"}, s.query(t, `SELECT request_name,
		(SELECT count(*) FROM spans WHERE trace_id = r.trace_id) FROM requests r WHERE request_name <> 'probe' ORDER BY 1`))
	eventually(t, func(c *assert.CollectT) {
		var recorded struct {
			Requests []struct {
				Name string `json:"request_name"`
			}
		}
		read(c, "/recordings/"+session.ID, &recorded)
		names := map[string]bool{}
		for _, request := range recorded.Requests {
			names[request.Name] = true
		}
		assert.Equal(c, map[string]bool{"probe": true, "during": true}, names)
	})
	assert.NoFileExists(t, filepath.Join(s.dir, "spanfold.db"))
}
