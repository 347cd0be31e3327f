package elasticintakereceiver

import (
	"maps"
	"net/http"

	"github.com/spanfold/spanfold/internal/health"
	"github.com/spanfold/spanfold/internal/ingest/elastic"
	"github.com/spanfold/spanfold/internal/ingest/otlp"
	"github.com/spanfold/spanfold/internal/ingest/starttime"
	"github.com/spanfold/spanfold/internal/ingest/stream"
)

const (
	eventsPath      = "/intake/v2/events"
	agentConfigPath = "/config/v1/agents"

	rumV2Path          = "/intake/v2/rum/events"
	rumV3Path          = "/intake/v3/rum/events"
	rumAgentConfigPath = "/config/v1/rum/agents"
)

// routes serves the paths of APM Server. rum is nil where RUM is off.
func routes(server *stream.Server, config *Config, rum *rumIntake) http.Handler {
	guard := server.NewGuard(config.credentials())
	authorize := func(next http.Handler) http.Handler { return server.RefuseBrowsers(guard.Require(next)) }
	options := decoderOptions(config)
	options.StartTimes = starttime.NewTracker() // not for browsers: their metadata does not tell them apart
	backend := func(next http.Handler, methods ...string) stream.Route {
		return stream.Route{Methods: methods, Handler: authorize(next)}
	}
	all := map[string]stream.Route{
		"/":             {Methods: []string{http.MethodGet, http.MethodHead}, Handler: server.RefuseBrowsers(serverInfo(guard, config.Version))},
		eventsPath:      backend(server.Handler(protocol{options}), http.MethodPost),
		agentConfigPath: backend(newAgentConfigHandler(server, config, isAnySetting, allowList{}), http.MethodGet, http.MethodPost),
	}
	maps.Copy(all, otlp.Routes(server, otlp.Options{Limits: config.OTLP, DefaultEnvironment: config.DefaultServiceEnvironment, Authorize: authorize}))
	if rum != nil {
		rum.addRoutes(all, server, config)
	} else {
		off := rumIsOff(server)
		all[rumV2Path], all[rumV3Path], all[rumAgentConfigPath] = off, off, off
	}
	return stream.Router{Name: "an Elastic APM intake", EventsPath: eventsPath, Routes: all}
}

// decoderOptions are those that all routes share.
func decoderOptions(config *Config) elastic.Options {
	return elastic.Options{
		Strict:             config.Validation == validationStrict,
		DropPersonalData:   !config.CapturePersonalData,
		DefaultEnvironment: config.DefaultServiceEnvironment,
	}
}

// serverInfo answers the request by which agents learn what the server can do.
// A stranger, such as a load balancer's health check, learns only that it is up.
// The status is 200 also while a database fails, or an agent that starts then would not learn the version.
func serverInfo(guard *stream.Guard, version string) http.Handler {
	type info struct {
		PublishReady bool   `json:"publish_ready"`
		Version      string `json:"version"`
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if guard.Admits(r) {
			stream.WriteJSON(w, http.StatusOK, info{PublishReady: health.Process.Ready(), Version: version})
		} else {
			writeEmpty(w)
		}
	})
}

func writeEmpty(w http.ResponseWriter) {
	w.Header().Set("Content-Length", "0") // or a flush would start a chunked answer
	w.WriteHeader(http.StatusOK)
}
