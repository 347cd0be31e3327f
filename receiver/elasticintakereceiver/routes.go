package elasticintakereceiver

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/spanfold/spanfold/internal/ndjson"
)

const eventsPath = "/intake/v2/events"

type route struct {
	methods []string
	handler http.Handler
}

// routes serves the paths of APM Server. It does not use http.ServeMux, which
// redirects the doubled slash that a server URL ending in one leads to: agents
// cannot send a stream again.
func routes(server *ndjson.Server, config *Config) http.Handler {
	byPath := map[string]route{
		"/":        {[]string{http.MethodGet, http.MethodHead}, serverInfo(config.Version)},
		eventsPath: {[]string{http.MethodPost}, server.Handler(protocol{strict: config.Validation == validationStrict})},
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		path := "/" + strings.Trim(r.URL.Path, "/")
		route, known := byPath[path]
		switch {
		case !known:
			message := fmt.Sprintf("no such path: this is an Elastic APM intake, which takes events by POST %s", eventsPath)
			ndjson.WriteError(w, r, message, http.StatusNotFound)
		case !slices.Contains(route.methods, r.Method):
			w.Header().Set("Allow", strings.Join(route.methods, ", "))
			message := fmt.Sprintf("%s is not allowed on %s: events go by POST to %s", r.Method, path, eventsPath)
			ndjson.WriteError(w, r, message, http.StatusMethodNotAllowed)
		default:
			route.handler.ServeHTTP(w, r)
		}
	})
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
