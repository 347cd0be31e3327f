package viewerextension

import (
	"context"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/extension"

	"github.com/spanfold/spanfold/extension/viewerextension/internal/metadata"
)

// NewFactory returns the factory of the viewer extension.
func NewFactory() extension.Factory {
	return extension.NewFactory(metadata.Type, createDefaultConfig,
		func(_ context.Context, set extension.Settings, cfg component.Config) (extension.Extension, error) {
			return newViewer(cfg.(*Config), set), nil
		}, metadata.ExtensionStability)
}

func createDefaultConfig() component.Config {
	server := confighttp.NewDefaultServerConfig()
	server.NetAddr.Endpoint = "127.0.0.1:8280"
	server.MaxRequestBodySize = 64 << 10
	return &Config{ServerConfig: server, Database: "spanfold.db", QueryTimeout: 10 * time.Second}
}
