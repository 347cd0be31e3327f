// Package preflight finds the faults of a configuration that the Collector's own validation leaves
// for the start: addresses, certificates, references to extensions, databases and keys.
// It connects to nothing, takes none of the configured ports, and writes no file.
package preflight

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configauth"
	"go.opentelemetry.io/collector/config/configmiddleware"
	"go.opentelemetry.io/collector/config/confignet"
	"go.opentelemetry.io/collector/config/configtls"
	"go.opentelemetry.io/collector/otelcol"
)

// Check takes a configuration that has passed confmap.Validate. Its error has a line
// for each fault, which begins with the key as --set takes it.
func Check(ctx context.Context, config *otelcol.Config, factories otelcol.Factories) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	c := &checker{}
	c.createExtensions(ctx, config, factories)
	inUse := componentsInUse(config)
	inUse["service.telemetry"] = config.Service.Telemetry
	for _, key := range slices.Sorted(maps.Keys(inUse)) {
		walk(key, inUse[key], func(key string, setting any) { c.note(key, c.checkSetting(ctx, key, setting)) })
	}
	return errors.Join(c.faults...)
}

type checker struct {
	extensions map[component.ID]component.Component
	listeners  []listener
	faults     []error
}

func (c *checker) note(key string, fault error) {
	if fault != nil {
		c.faults = append(c.faults, fmt.Errorf("%s: %w", key, fault))
	}
}

// checkSetting goes by the setting's type, so that it covers every component that uses the Collector's usual ones.
func (c *checker) checkSetting(ctx context.Context, key string, setting any) error {
	isServer := !strings.HasPrefix(key, "exporters.")
	var err error
	switch s := setting.(type) {
	case *confignet.AddrConfig:
		if isServer && strings.HasPrefix(string(s.Transport), "tcp") {
			err = c.checkListener(key, s.Endpoint)
		}
	case *confignet.TCPAddrConfig:
		if isServer {
			err = c.checkListener(key, s.Endpoint)
		}
	case *configtls.ServerConfig:
		_, err = s.LoadTLSConfig(ctx)
	case *configtls.ClientConfig:
		_, err = s.LoadTLSConfig(ctx)
	case *configauth.Config:
		err = c.checkAuthenticator(s.AuthenticatorID, isServer)
	case *configmiddleware.Config:
		err = c.checkListed(s.ID)
	case *component.ID:
		if strings.HasSuffix(key, ".storage") {
			err = c.checkListed(*s)
		}
	default:
		err = checkComponent(setting)
	}
	return err
}

// componentsInUse gives the configurations of the components that the service runs, by their keys.
func componentsInUse(config *otelcol.Config) map[string]component.Config {
	inUse := map[string]component.Config{}
	add := func(kind string, configs map[component.ID]component.Config, ids []component.ID) {
		for _, id := range ids {
			if configs[id] != nil {
				inUse[kind+"."+id.String()] = configs[id]
			}
		}
	}
	add("extensions", config.Extensions, config.Service.Extensions)
	for _, pipeline := range config.Service.Pipelines {
		add("receivers", config.Receivers, pipeline.Receivers)
		add("processors", config.Processors, pipeline.Processors)
		add("exporters", config.Exporters, pipeline.Exporters)
		add("connectors", config.Connectors, pipeline.Exporters)
	}
	return inUse
}
