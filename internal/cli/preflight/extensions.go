package preflight

import (
	"context"
	"errors"
	"fmt"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/extensionauth"
	"go.opentelemetry.io/collector/otelcol"
	"go.opentelemetry.io/collector/pdata/pcommon"
	metricnoop "go.opentelemetry.io/otel/metric/noop"
	tracenoop "go.opentelemetry.io/otel/trace/noop"
	"go.uber.org/zap"
)

// createExtensions makes those of service.extensions. One that fails stays in the map as nil.
func (c *checker) createExtensions(ctx context.Context, config *otelcol.Config, factories otelcol.Factories) {
	telemetry := component.TelemetrySettings{
		Logger: zap.NewNop(), MeterProvider: metricnoop.NewMeterProvider(), TracerProvider: tracenoop.NewTracerProvider(),
		Resource: pcommon.NewResource(),
	}
	c.extensions = map[component.ID]component.Component{}
	for _, id := range config.Service.Extensions {
		settings := extension.Settings{ID: id, TelemetrySettings: telemetry}
		created, err := factories.Extensions[id.Type()].Create(ctx, settings, config.Extensions[id])
		c.extensions[id] = created
		// The built-in authenticators read their files when they start, and do nothing else then.
		if err == nil && (authenticatesServers(created) || authenticatesClients(created)) {
			err = errors.Join(created.Start(ctx, c), created.Shutdown(ctx))
		}
		c.note("extensions."+id.String(), err)
	}
}

// GetExtensions makes the checker a component.Host.
func (c *checker) GetExtensions() map[component.ID]component.Component { return c.extensions }

func (c *checker) checkListed(id component.ID) error {
	if _, listed := c.extensions[id]; !listed {
		return fmt.Errorf("%q is not in service.extensions", id)
	}
	return nil
}

func (c *checker) checkAuthenticator(id component.ID, forServer bool) error {
	created := c.extensions[id]
	switch {
	case created == nil:
		return c.checkListed(id)
	case forServer && !authenticatesServers(created):
		return fmt.Errorf("%q is no authenticator for incoming requests", id)
	case !forServer && !authenticatesClients(created):
		return fmt.Errorf("%q is no authenticator for outgoing requests", id)
	}
	return nil
}

func authenticatesServers(created component.Component) bool {
	_, ok := created.(extensionauth.Server)
	return ok
}

func authenticatesClients(created component.Component) bool {
	_, overHTTP := created.(extensionauth.HTTPClient)
	_, overGRPC := created.(extensionauth.GRPCClient)
	return overHTTP || overGRPC
}
