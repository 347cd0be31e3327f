// Package health holds what the components of this process know about their own work: who has sent what,
// and whether the databases take it. Receivers and the sql exporter write to it. The viewer's status page,
// the intake's GET / and health_check read it.
//
// It needs no metrics pipeline, which the default configuration turns off, and it outlasts a reload.
package health

import (
	"sync"
	"time"
)

// Process is the registry of this process. It is global because the Collector gives components no way to find each other.
var Process = newRegistry()

// Registry is safe for concurrent use.
type Registry struct {
	started time.Time

	mu      sync.Mutex
	senders map[Sender]*SenderStatus
	stores  map[*StoreEntry]StoreStatus
}

// newRegistry returns an empty registry.
func newRegistry() *Registry {
	return &Registry{started: time.Now(), senders: map[Sender]*SenderStatus{}, stores: map[*StoreEntry]StoreStatus{}}
}

// Started is when counting began.
func (r *Registry) Started() time.Time { return r.started }
