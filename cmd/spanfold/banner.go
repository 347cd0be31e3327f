package main

import (
	"context"
	"fmt"
	"io"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/extension"
	"go.opentelemetry.io/collector/extension/extensioncapabilities"
	"go.opentelemetry.io/collector/otelcol"
)

var bannerType = component.MustNewType("spanfold_banner")

// banner says where to send data and where it goes, once every port is open. Only an
// extension is told of that moment and of the configuration with its defaults, so the
// banner adds itself as one to whatever configuration is run.
type banner struct {
	component.StartFunc
	component.ShutdownFunc

	out     io.Writer
	enabled bool          // false for subcommands, whose output should show the user's components alone
	written *confmap.Conf // the configuration as the user gave it
	text    string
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
			func(context.Context, extension.Settings, component.Config) (extension.Extension, error) {
				return b, nil
			},
			component.StabilityLevelStable)
		return factories, nil
	}
}

// Convert adds the banner to the configuration's extensions.
func (b *banner) Convert(_ context.Context, conf *confmap.Conf) error {
	b.written = conf
	listed := conf.Get("service::extensions")
	extensions, isList := listed.([]any)
	if !b.enabled || !conf.IsSet("service::pipelines") || (listed != nil && !isList) {
		return nil // a malformed configuration is the Collector's to report
	}
	return conf.Merge(confmap.NewFromStringMap(map[string]any{
		"extensions::" + bannerType.String(): nil,
		"service::extensions":                append(extensions, bannerType.String()),
	}))
}

func (b *banner) NotifyConfigSnapshot(_ context.Context, snapshot extensioncapabilities.ConfigSnapshot) error {
	b.text = summarize(snapshot.Effective(), b.written)
	return nil
}

func (b *banner) Ready() error {
	_, _ = fmt.Fprintf(b.out, "Spanfold is ready.\n%s", b.text) // a closed stderr is no reason to stop
	return nil
}

func (*banner) NotReady() error { return nil }
