package elasticintakereceiver

import (
	"net/http"

	"github.com/spanfold/spanfold/internal/ndjson"
)

const eventsPath = "/intake/v2/events"

// routes serves the paths of APM Server.
func routes(server *ndjson.Server, config *Config) http.Handler {
	events := server.Handler(protocol{strict: config.Validation == validationStrict})
	return ndjson.Router{Name: "an Elastic APM intake", EventsPath: eventsPath, Routes: map[string]ndjson.Route{
		"/":        {Methods: []string{http.MethodGet, http.MethodHead}, Handler: serverInfo(config.Version)},
		eventsPath: {Methods: []string{http.MethodPost}, Handler: events},
	}}
}

// serverInfo answers the request by which agents learn what the server can do.
func serverInfo(version string) http.Handler {
	info := struct {
		PublishReady bool   `json:"publish_ready"`
		Version      string `json:"version"`
	}{true, version}
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		ndjson.WriteJSON(w, http.StatusOK, info)
	})
}
