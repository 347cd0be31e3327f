package runner

import (
	"context"
	"errors"
	"fmt"

	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/otelcol"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/spanfold/spanfold/internal/cli/configload"
)

// Config is a configuration that was read and decoded.
type Config struct {
	*otelcol.Config

	written   *confmap.Conf // with its variables expanded, its secrets, and no defaults
	variables configload.Variables
	// notes are what the providers logged, such as an unset variable. They wait for the logger that the configuration describes.
	notes *observer.ObservedLogs
}

// Load reads the configuration at the URIs, and merges them in order. It does not validate it.
func Load(ctx context.Context, uris []string, factories otelcol.Factories) (*Config, error) {
	core, notes := observer.New(zap.DebugLevel)
	config := &Config{variables: configload.Variables{}, notes: notes}
	resolver := configload.ResolverSettings(config.variables, writtenKeeper{config})
	resolver.URIs = uris
	resolver.ProviderSettings.Logger = zap.New(core)
	provider, err := otelcol.NewConfigProvider(otelcol.ConfigProviderSettings{ResolverSettings: resolver})
	if err != nil {
		return nil, err
	}
	config.Config, err = provider.Get(ctx, factories)
	err = errors.Join(err, provider.Shutdown(ctx))
	if err != nil {
		return nil, err
	}
	return config, nil
}

// effective is the configuration with its defaults filled in and its secrets redacted.
func (c *Config) effective() (*confmap.Conf, error) {
	conf := confmap.New()
	err := conf.Marshal(c.Config)
	if err != nil {
		return nil, fmt.Errorf("filling in the configuration's defaults: %w", err)
	}
	return conf, nil
}

func (c *Config) logNotes(logger *zap.Logger) {
	for _, note := range c.notes.TakeAll() {
		logger.Log(note.Level, note.Message, note.Context...)
	}
}

// writtenKeeper is a converter that changes nothing. Only converters see a configuration before it is decoded.
type writtenKeeper struct{ config *Config }

func (k writtenKeeper) Convert(_ context.Context, conf *confmap.Conf) error {
	k.config.written = conf
	return nil
}
