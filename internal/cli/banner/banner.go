// Package banner prints what a user needs once the collector has started: where to send
// data, where it goes, and which ports are open to anyone.
package banner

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
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/cli/configload"
	"github.com/spanfold/spanfold/internal/cli/settings"
)

var extensionType = component.MustNewType("spanfold_banner")

// Banner is an extension, since only an extension is told when every port is open and what the
// configuration is with its defaults. It is a converter too, which adds that extension to any configuration.
type Banner struct {
	component.StartFunc
	component.ShutdownFunc

	Out io.Writer
	// Enabled is false for subcommands, whose output should show the user's components alone.
	Enabled bool
	// Variables are those that the configuration has read. The banner lists the other SPANFOLD_ variables.
	Variables configload.Variables
	// Started, unless it is nil or full, gets the configuration once every port is open.
	Started chan<- settings.Section

	// The Collector's start fills these in.
	written *confmap.Conf
	running settings.Section
	logger  *zap.Logger
}

var (
	_ extensioncapabilities.ConfigSnapshotWatcher = (*Banner)(nil)
	_ extensioncapabilities.PipelineWatcher       = (*Banner)(nil)
)

// AddFactory adds the banner to a Collector's extension factories.
func (b *Banner) AddFactory(factories map[component.Type]extension.Factory) {
	if !b.Enabled {
		return
	}
	factories[extensionType] = extension.NewFactory(extensionType,
		func() component.Config { return &struct{}{} },
		func(_ context.Context, created extension.Settings, _ component.Config) (extension.Extension, error) {
			b.logger = created.Logger
			return b, nil
		},
		component.StabilityLevelStable)
}

// Convert adds the banner to the configuration's extensions.
func (b *Banner) Convert(_ context.Context, conf *confmap.Conf) error {
	b.written = conf
	if !b.Enabled {
		return nil
	}
	return settings.AddExtension(conf, extensionType.String(), map[string]any{})
}

// NotifyConfigSnapshot warns of unguarded ports, before they open.
func (b *Banner) NotifyConfigSnapshot(_ context.Context, snapshot extensioncapabilities.ConfigSnapshot) error {
	b.running = settings.Effective(snapshot.Effective(), b.written)
	for _, port := range openPorts(b.running) {
		b.logger.Warn("Listening beyond loopback with no token or authenticator: whoever reaches the port can write. "+
			"Set "+configload.TokenVariable+" for the default configuration, or the receiver's secret_token or auth",
			zap.String("receiver", port.receiver), zap.String("endpoint", port.endpoint))
	}
	return nil
}

// Ready prints the summary. The Collector calls it once every port is open.
func (b *Banner) Ready() error {
	text := summarize(b.running)
	if ignored := b.Variables.Unread(os.Environ()); len(ignored) > 0 {
		text += fmt.Sprintf(summaryLine, "Ignored variables", strings.Join(ignored, ", ")+" (this configuration does not read them)")
	}
	_, _ = fmt.Fprintf(b.Out, "Spanfold is ready.\n%s", text) // a closed stderr is no reason to stop
	select {
	case b.Started <- b.running:
	default:
	}
	return nil
}

// NotReady has nothing to say.
func (*Banner) NotReady() error { return nil }
