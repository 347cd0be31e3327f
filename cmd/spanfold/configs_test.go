package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"
	"go.opentelemetry.io/collector/confmap/provider/yamlprovider"
	"go.opentelemetry.io/collector/otelcol"

	"github.com/spanfold/spanfold/config"
)

// isolate gives the test an empty working folder and none of the user's settings.
func isolate(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	for _, name := range []string{"SPANFOLD_HOST", "SPANFOLD_DATABASE", "SPANFOLD_DEFINITIONS", "SPANFOLD_KEY_FILE", "SPANFOLD_GATEWAY_PROCESSORS", "SPANFOLD_SECRET_TOKEN"} {
		t.Setenv(name, "")
	}
}

func TestEveryConfigFileValidates(t *testing.T) {
	folder, err := filepath.Abs("../../config")
	require.NoError(t, err)
	isolate(t)
	t.Chdir(folder)
	files, err := filepath.Glob("*.y*ml")
	require.NoError(t, err)
	require.Contains(t, files, "default.yaml")
	for _, file := range files {
		t.Run(file, func(t *testing.T) {
			t.Chdir(t.TempDir())
			command := build.Command()
			command.SetArgs([]string{"validate", "--config", "file:" + filepath.Join(folder, file)})
			assert.NoError(t, command.Execute())
		})
	}
}

func TestAPlainCollectorRunsTheDefaultOnlyWithoutAToken(t *testing.T) {
	isolate(t)
	t.Setenv("SPANFOLD_HOST", "127.0.0.1")
	t.Setenv("SPANFOLD_DATABASE", "spanfold.db")
	t.Setenv("SPANFOLD_DEFINITIONS", "[]")
	t.Setenv("SPANFOLD_KEY_FILE", "spanfold.key")
	validate := func() error {
		collector, err := otelcol.NewCollector(otelcol.CollectorSettings{
			Factories: components,
			ConfigProviderSettings: otelcol.ConfigProviderSettings{ResolverSettings: confmap.ResolverSettings{
				URIs:              []string{"yaml:" + config.Default},
				ProviderFactories: []confmap.ProviderFactory{envprovider.NewFactory(), yamlprovider.NewFactory()},
			}},
		})
		require.NoError(t, err)
		return collector.DryRun(t.Context())
	}
	require.NoError(t, validate(), "empty")
	require.NoError(t, os.Unsetenv("SPANFOLD_SECRET_TOKEN"))
	require.NoError(t, validate(), "unset")
	for _, token := range []string{"s3cret", "70707"} {
		t.Setenv("SPANFOLD_SECRET_TOKEN", token)
		err := validate()
		require.ErrorContains(t, err, "auth")
		assert.NotContains(t, err.Error(), token)
	}
}
