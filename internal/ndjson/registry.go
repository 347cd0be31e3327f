package ndjson

import (
	"sync"

	"go.opentelemetry.io/collector/component"
)

// Registry lets a factory give one [Server] to all the pipelines that name a
// receiver. The zero value is ready for use.
type Registry struct {
	mu      sync.Mutex
	servers map[component.Config]*Server
}

// Server returns the server of a configuration, which must be a pointer. It
// calls create if there is none, or if the last one was shut down.
func (r *Registry) Server(config component.Config, create func() (*Server, error)) (*Server, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if server, ok := r.servers[config]; ok {
		return server, nil
	}
	server, err := create()
	if err != nil {
		return nil, err
	}
	server.unregister = func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.servers, config)
	}
	if r.servers == nil {
		r.servers = map[component.Config]*Server{}
	}
	r.servers[config] = server
	return server, nil
}
