package elasticintakereceiver

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/spanfold/spanfold/internal/ingest/stream"
)

const (
	maxQuerySize = 64 << 10
	queryTimeout = 10 * time.Second
)

// isPublicSetting is true for what APM Server shows to anonymous callers.
func isPublicSetting(name string) bool { return name == "transaction_sample_rate" }

func isAnySetting(string) bool { return true }

// agentSettings are one answer to a poll.
type agentSettings struct {
	values map[string]Setting
	etag   string
}

// newAgentSettings keeps the settings that may be shown, and derives their ETag from those alone. So the tag
// is the same on every replica, and tells nothing about the hidden settings.
func newAgentSettings(all map[string]Setting, shows func(name string) bool) agentSettings {
	values := map[string]Setting{}
	for name, value := range all {
		if shows(name) {
			values[name] = value
		}
	}
	digest := sha256.Sum256(fmt.Appendf(nil, "%q", values)) // fmt sorts the keys
	return agentSettings{values: values, etag: fmt.Sprintf("%x", digest[:16])}
}

// agentConfigHandler answers agents that poll for their central configuration.
type agentConfigHandler struct {
	server             *stream.Server
	rules              map[Service]agentSettings // always has one for all services
	services           allowList
	defaultEnvironment string
	cacheControl       string
}

func newAgentConfigHandler(server *stream.Server, config *Config, shows func(name string) bool, services allowList) *agentConfigHandler {
	rules := map[Service]agentSettings{{}: newAgentSettings(nil, shows)}
	for _, rule := range config.AgentConfig {
		rules[rule.Service] = newAgentSettings(rule.Settings, shows)
	}
	return &agentConfigHandler{
		server: server, rules: rules, services: services, defaultEnvironment: config.DefaultServiceEnvironment,
		cacheControl: fmt.Sprintf("max-age=%d, must-revalidate", config.AgentConfigMaxAge/time.Second),
	}
}

func (h *agentConfigHandler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	service, err := askingService(w, r)
	if err != nil {
		stream.WriteError(w, r, err.Error(), http.StatusBadRequest)
		return
	}
	if refusal := h.services.check(service.Name); refusal != nil {
		h.server.Refuse(w, r, refusal)
		return
	}
	settings := h.settingsOf(service.Name, cmp.Or(service.Environment, h.defaultEnvironment))
	w.Header().Set("Cache-Control", h.cacheControl)
	w.Header().Add("Vary", "Authorization") // must-revalidate lets a shared cache keep the answer
	w.Header().Set("Etag", `"`+settings.etag+`"`)
	// Agents send the tag with or without quotes, and proxies make it a weak one.
	if strings.Contains(cmp.Or(r.Header.Get("If-None-Match"), r.URL.Query().Get("ifnonematch")), settings.etag) {
		w.WriteHeader(http.StatusNotModified)
		return
	}
	stream.WriteJSON(w, http.StatusOK, settings.values)
}

// settingsOf returns those of the most specific rule alone, as APM Server does.
func (h *agentConfigHandler) settingsOf(name, environment string) agentSettings {
	for _, selector := range []Service{{Name: name, Environment: environment}, {Name: name}, {Environment: environment}} {
		if settings, ok := h.rules[selector]; ok {
			return settings
		}
	}
	return h.rules[Service{}]
}

func askingService(w http.ResponseWriter, r *http.Request) (Service, error) {
	var query struct {
		Service Service `json:"service"`
	}
	if r.Method == http.MethodPost {
		// It fails only on a closed connection, which the read reports.
		_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(queryTimeout))
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxQuerySize))
		if err == nil {
			err = json.Unmarshal(body, &query)
		}
		if err != nil {
			return Service{}, fmt.Errorf(`the body must be like {"service":{"name":"shop"}}, in at most %d bytes: %w`, maxQuerySize, err)
		}
	} else {
		parameters := r.URL.Query()
		query.Service = Service{Name: parameters.Get("service.name"), Environment: parameters.Get("service.environment")}
	}
	if query.Service.Name == "" {
		return Service{}, errors.New("service.name is required")
	}
	return query.Service, nil
}
