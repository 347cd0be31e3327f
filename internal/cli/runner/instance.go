package runner

import (
	"context"
	"errors"
	"fmt"
	"os"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/extension/extensioncapabilities"
	"go.opentelemetry.io/collector/service"
	"go.uber.org/zap"
	"go.uber.org/zap/zapgrpc"
	"google.golang.org/grpc/grpclog"

	"github.com/spanfold/spanfold/internal/cli/banner"
	"github.com/spanfold/spanfold/internal/cli/explain"
	"github.com/spanfold/spanfold/internal/cli/settings"
	"github.com/spanfold/spanfold/internal/cli/tuning"
)

// instance is the running service of one configuration.
type instance struct {
	config      *Config
	definitions savedDefinitions
	service     *service.Service
	// fatal has the error of a component that cannot go on.
	fatal chan error
}

// start runs a configuration with the definitions that are on disk now.
func (r *Runner) start(ctx context.Context, config *Config) (*instance, error) {
	definitions, err := saveDefinitions(config)
	if err != nil {
		return nil, err
	}
	return r.startService(ctx, r.serviceSettings(config), config, definitions)
}

// restart runs a stopped instance's configuration again, with the definitions that it had.
func (r *Runner) restart(ctx context.Context, old *instance) (*instance, error) {
	set := r.serviceSettings(old.config)
	if len(old.definitions) > 0 {
		dir, err := os.MkdirTemp("", "spanfold-definitions-")
		if err != nil {
			return nil, fmt.Errorf("making a folder for the old definitions: %w", err)
		}
		defer func() { _ = os.RemoveAll(dir) }() // components read definitions only as they start
		var processorsErr, exportersErr error
		set.ProcessorsConfigs, processorsErr = old.definitions.restore(dir, set.ProcessorsConfigs)
		set.ExportersConfigs, exportersErr = old.definitions.restore(dir, set.ExportersConfigs)
		err = errors.Join(processorsErr, exportersErr)
		if err != nil {
			return nil, fmt.Errorf("writing the old definitions: %w", err)
		}
	}
	return r.startService(ctx, set, old.config, old.definitions)
}

// startService leaves nothing running if it fails.
func (r *Runner) startService(ctx context.Context, set service.Settings, config *Config, definitions savedDefinitions) (*instance, error) {
	effective, err := config.effective()
	if err != nil {
		return nil, err
	}
	section := settings.Effective(effective, config.written)
	tuning.Configure(section.AsWritten())

	// A component blocks until its error is taken, which would hold up a start or a stop. So there is room for many.
	started := &instance{config: config, definitions: definitions, fatal: make(chan error, 64)}
	set.ConfigSnapshot = extensioncapabilities.NewConfigSnapshot(effective, nil)
	set.AsyncErrorChannel = started.fatal
	started.service, err = service.New(ctx, set, config.Service)
	if err != nil {
		return nil, err
	}
	logger := started.service.Logger()
	config.logNotes(logger)
	setGRPCLogger(logger)
	banner.WarnOfOpenPorts(logger, section)

	err = started.service.Start(ctx)
	if err != nil {
		return nil, errors.Join(err, started.stop(ctx))
	}
	banner.Print(r.Out, section, config.variables)
	select {
	case r.Started <- section:
	default:
	}
	return started, nil
}

// stop delivers what was read, also when ctx has ended.
func (i *instance) stop(ctx context.Context) error {
	err := i.service.Shutdown(context.WithoutCancel(ctx))
	if err != nil {
		return fmt.Errorf("shutting down: %w", err)
	}
	return nil
}

func (r *Runner) serviceSettings(config *Config) service.Settings {
	return service.Settings{
		BuildInfo:           r.BuildInfo,
		ReceiversConfigs:    config.Receivers,
		ReceiversFactories:  r.Factories.Receivers,
		ProcessorsConfigs:   config.Processors,
		ProcessorsFactories: r.Factories.Processors,
		ExportersConfigs:    config.Exporters,
		ExportersFactories:  r.Factories.Exporters,
		ConnectorsConfigs:   config.Connectors,
		ConnectorsFactories: r.Factories.Connectors,
		ExtensionsConfigs:   config.Extensions,
		ExtensionsFactories: r.Factories.Extensions,
		TelemetryFactory:    r.Factories.Telemetry,
		ModuleInfos: service.ModuleInfos{
			Receiver:  moduleInfos(r.Factories.ReceiverModules),
			Processor: moduleInfos(r.Factories.ProcessorModules),
			Exporter:  moduleInfos(r.Factories.ExporterModules),
			Connector: moduleInfos(r.Factories.ConnectorModules),
			Extension: moduleInfos(r.Factories.ExtensionModules),
		},
		BuildZapLogger: func(logs zap.Config, options ...zap.Option) (*zap.Logger, error) {
			return logs.Build(append(options, zap.WrapCore(explain.WithoutStartFailures))...)
		},
	}
}

func moduleInfos(modules map[component.Type]string) map[component.Type]service.ModuleInfo {
	infos := make(map[component.Type]service.ModuleInfo, len(modules))
	for componentType, module := range modules {
		infos[componentType] = service.ModuleInfo{BuilderRef: module}
	}
	return infos
}

// setGRPCLogger sends gRPC's messages to the service's log. gRPC reports each change of
// a connection at level info, so those are left out unless the log's level is debug.
func setGRPCLogger(logger *zap.Logger) {
	if logger.Level() == zap.InfoLevel {
		logger = logger.WithOptions(zap.IncreaseLevel(zap.WarnLevel))
	}
	grpclog.SetLoggerV2(zapgrpc.NewLogger(logger.With(zap.Bool("grpc_log", true))))
}
