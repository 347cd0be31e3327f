package runner

import (
	"context"
	"sync"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/component/componentstatus"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/extensioncapabilities"

	"github.com/spanfold/spanfold/internal/health"
)

// InstallHealthCheck makes the health_check among the factories answer 503 while a database refuses senders.
// By itself it answers 200 from the start to the shutdown, unless a feature gate makes it watch the components.
func InstallHealthCheck(factories map[component.Type]extension.Factory) {
	kind := component.MustNewType("health_check")
	stock := factories[kind]
	if stock == nil {
		return
	}
	create := func(ctx context.Context, settings extension.Settings, config component.Config) (extension.Extension, error) {
		created, err := stock.Create(ctx, settings, config)
		_, watchesByItself := created.(extensioncapabilities.ComponentStatusWatcher)
		answers, canBeTold := created.(extensioncapabilities.PipelineWatcher)
		if err != nil || watchesByItself || !canBeTold {
			return created, err
		}
		return &healthCheck{Extension: created, answers: answers}, nil
	}
	factories[kind] = extension.NewFactory(kind, stock.CreateDefaultConfig, create, stock.Stability())
}

// healthCheck is ready while the pipelines run and package health says so.
type healthCheck struct {
	extension.Extension
	answers extensioncapabilities.PipelineWatcher

	mu             sync.Mutex
	running, ready bool
}

func (h *healthCheck) Ready() error    { return h.setRunning(true) }
func (h *healthCheck) NotReady() error { return h.setRunning(false) }

func (h *healthCheck) setRunning(running bool) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.running = running
	return h.update()
}

var _ extensioncapabilities.ComponentStatusWatcher = (*healthCheck)(nil)

// Changed is called after an exporter has told package health.
func (h *healthCheck) Changed(*componentstatus.InstanceID, *componentstatus.Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	_ = h.update() // the extension only stores a value
}

func (h *healthCheck) update() error {
	wasReady := h.ready
	h.ready = h.running && health.Process.Ready()
	switch {
	case h.ready == wasReady:
		return nil
	case h.ready:
		return h.answers.Ready()
	}
	return h.answers.NotReady()
}
