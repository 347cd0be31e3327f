package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/extensioncapabilities"
	"go.opentelemetry.io/collector/otelcol"
	"go.uber.org/zap"
)

var bannerType = component.MustNewType("spanfold_banner")

// banner says where to send data and where it goes, once every port is open, and warns
// of unguarded ports before that. Only an extension is told of that moment and of the
// configuration with its defaults, so the banner adds itself as one to whatever configuration is run.
type banner struct {
	component.StartFunc
	component.ShutdownFunc

	out     io.Writer
	enabled bool            // false for subcommands, whose output should show the user's components alone
	ready   chan<- settings // if not nil and not full, gets the configuration once every port is open

	// The Collector's start fills these in.
	variablesRead variableNames
	running       settings
	logger        *zap.Logger
}

var (
	_ extensioncapabilities.ConfigSnapshotWatcher = (*banner)(nil)
	_ extensioncapabilities.PipelineWatcher       = (*banner)(nil)
)

func (b *banner) addFactory(others func() (otelcol.Factories, error)) func() (otelcol.Factories, error) {
	return func() (otelcol.Factories, error) {
		factories, err := others()
		if err != nil || !b.enabled {
			return factories, err
		}
		factories.Extensions[bannerType] = extension.NewFactory(bannerType,
			func() component.Config { return &struct{}{} },
			func(_ context.Context, settings extension.Settings, _ component.Config) (extension.Extension, error) {
				b.logger = settings.Logger
				return b, nil
			},
			component.StabilityLevelStable)
		return factories, nil
	}
}

// Convert adds the banner to the configuration's extensions.
func (b *banner) Convert(_ context.Context, conf *confmap.Conf) error {
	b.running.written = conf
	if !b.enabled {
		return nil
	}
	return addExtension(conf, bannerType.String(), map[string]any{})
}

func (b *banner) NotifyConfigSnapshot(_ context.Context, snapshot extensioncapabilities.ConfigSnapshot) error {
	b.running.conf = snapshot.Effective()
	for _, port := range openPorts(b.running.conf, b.running.written) {
		b.logger.Warn("Listening beyond loopback with no token or authenticator: whoever reaches the port can write. "+
			"Set "+tokenVariable+" for the default configuration, or the receiver's secret_token or auth",
			zap.String("receiver", port.receiver), zap.String("endpoint", port.endpoint))
	}
	return nil
}

func (b *banner) Ready() error {
	text := summarize(b.running.conf, b.running.written)
	if ignored := b.variablesRead.others(os.Environ()); len(ignored) > 0 {
		text += fmt.Sprintf(summaryLine, "Ignored variables", strings.Join(ignored, ", ")+" (this configuration does not read them)")
	}
	_, _ = fmt.Fprintf(b.out, "Spanfold is ready.\n%s", text) // a closed stderr is no reason to stop
	select {
	case b.ready <- b.running:
	default:
	}
	return nil
}

func (*banner) NotReady() error { return nil }
