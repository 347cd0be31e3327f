// Package runner starts the Collector's service, and reloads it at SIGHUP.
//
// It takes the place of otelcol.Collector, which stops its pipelines before it reads the new
// configuration, exits if that has a fault, and has no way to change either.
package runner

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/otelcol"
	"go.opentelemetry.io/collector/service"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/cli/explain"
	"github.com/spanfold/spanfold/internal/cli/preflight"
	"github.com/spanfold/spanfold/internal/cli/settings"
)

// Runner runs one collector.
type Runner struct {
	BuildInfo component.BuildInfo
	Factories otelcol.Factories
	// URIs are where the configuration is read, at the start and at each reload.
	URIs []string
	// Out gets the banner.
	Out io.Writer
	// Reloads, unless it is nil, has a signal for each reload.
	Reloads <-chan os.Signal
	// Started, unless it is nil or full, gets the configuration once every port is open.
	Started chan<- settings.Section
}

// Validate finds what would stop a start, as far as that needs no connection and no free port.
func (r *Runner) Validate(ctx context.Context) error {
	_, err := r.loadChecked(ctx)
	return err
}

func (r *Runner) loadChecked(ctx context.Context) (*Config, error) {
	config, err := Load(ctx, r.URIs, r.Factories)
	if err != nil {
		return nil, err
	}
	err = confmap.Validate(config.Config)
	if err != nil {
		return nil, err
	}
	err = service.Validate(ctx, r.serviceSettings(config), service.Config{Pipelines: config.Service.Pipelines})
	if err != nil {
		return nil, err
	}
	return config, preflight.Check(ctx, config.Config, r.Factories)
}

// Run returns when ctx ends or a component fails for good, after a shutdown.
func (r *Runner) Run(ctx context.Context) error {
	config, err := Load(ctx, r.URIs, r.Factories)
	if err != nil {
		return err
	}
	err = confmap.Validate(config.Config)
	if err != nil {
		return fmt.Errorf("invalid configuration: %w", err)
	}
	current, err := r.start(ctx, config)
	if err != nil {
		return err
	}
	for {
		select {
		case <-ctx.Done():
			return current.stop(ctx)
		case fatal := <-current.fatal:
			return errors.Join(fmt.Errorf("a component has failed: %w", fatal), current.stop(ctx))
		case <-r.Reloads:
			current, err = r.reload(ctx, current)
			if err != nil {
				return err
			}
		}
	}
}

// reload returns the instance that runs afterwards. It fails only if none does.
func (r *Runner) reload(ctx context.Context, old *instance) (*instance, error) {
	config, err := r.loadChecked(ctx)
	if err != nil {
		r.logFault(old, "The new configuration has a fault, so the old one keeps running", err)
		return old, nil
	}
	old.service.Logger().Warn("Reloading the configuration")
	err = old.stop(ctx)
	if err != nil {
		return nil, fmt.Errorf("reloading: %w", err)
	}
	next, startErr := r.start(ctx, config)
	if startErr == nil {
		return next, nil
	}
	// Only a start finds a port that is taken, or a database that is down or refuses a definition.
	next, err = r.restart(ctx, old)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("starting the new configuration: %w", startErr), fmt.Errorf("starting the old one again: %w", err))
	}
	r.logFault(next, "The new configuration did not start, so the old one runs again", startErr)
	return next, nil
}

func (r *Runner) logFault(running *instance, message string, fault error) {
	running.service.Logger().Error(message, zap.String("error", explain.Error(fault, r.Factories)))
}
