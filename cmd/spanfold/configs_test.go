package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/config"
)

// isolate gives the test an empty working folder and none of the user's settings.
func isolate(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	for _, name := range []string{"SPANFOLD_HOST", "SPANFOLD_DATABASE", "SPANFOLD_DEFINITIONS", "SPANFOLD_KEY_FILE", "SPANFOLD_GATEWAY_PROCESSORS", tokenVariable} {
		t.Setenv(name, "")
	}
}

func resolve(t *testing.T, uri string) (*confmap.Conf, error) {
	t.Helper()
	resolver, err := confmap.NewResolver(confmap.ResolverSettings{URIs: []string{uri}, ProviderFactories: providerFactories(variableNames{})})
	require.NoError(t, err)
	return resolver.Resolve(t.Context())
}

func resolveDefault(t *testing.T) settings {
	t.Helper()
	conf, err := resolve(t, "yaml:"+config.Default)
	require.NoError(t, err)
	return settings{conf: conf}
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
			command := newCommand()
			command.SetArgs([]string{"validate", "--config", "file:" + filepath.Join(folder, file)})
			assert.NoError(t, command.Execute())
		})
	}
}

func TestDefaultListensOnLoopbackOnly(t *testing.T) {
	isolate(t)
	s := resolveDefault(t)
	var endpoints []string
	for _, key := range s.conf.AllKeys() {
		if strings.HasSuffix(key, "::endpoint") {
			endpoints = append(endpoints, s.text(key))
		}
	}
	assert.ElementsMatch(t, []string{"127.0.0.1:8200", "127.0.0.1:8210", "127.0.0.1:4317", "127.0.0.1:4318", "127.0.0.1:8280"}, endpoints)
	assert.Equal(t, "none", s.text("service::telemetry::metrics::level"))
}

func TestEveryConfigFileKeepsToLoopbackAndAsksForTheToken(t *testing.T) {
	files, err := filepath.Glob("../../config/*.yaml")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			path, err := filepath.Abs(file)
			require.NoError(t, err)
			isolate(t)
			open := func() []openPort {
				conf, err := resolve(t, "file:"+path)
				require.NoError(t, err)
				return openPorts(conf, conf)
			}
			assert.Empty(t, open())
			t.Setenv("SPANFOLD_HOST", "0.0.0.0")
			assert.Equal(t, slices.Contains([]string{"kafka-worker.yaml", "viewer.yaml"}, filepath.Base(file)), len(open()) == 0, "only these have no intake port")
			conf, err := resolve(t, "file:"+path)
			require.NoError(t, err)
			assert.False(t, beyondLoopback(settings{conf: conf}.text("extensions::viewer::endpoint")), "SPANFOLD_HOST moves the viewer")
			t.Setenv(tokenVariable, "my-token")
			assert.Empty(t, open())
		})
	}
}

func TestGatewayFoldsOnlyWithDefinitions(t *testing.T) {
	gateway := "yaml:" + string(readRepoFile(t, "config/kafka-gateway.yaml"))
	isolate(t)
	processors := func() []string {
		conf, err := resolve(t, gateway)
		require.NoError(t, err)
		return settings{conf: conf}.list("service::pipelines::logs::processors")
	}
	assert.Equal(t, []string{"memory_limiter"}, processors())
	require.NoError(t, os.Mkdir(defaultDefinitions, 0o750))
	assert.Equal(t, []string{"memory_limiter", "log_definition"}, processors())
	t.Setenv("SPANFOLD_GATEWAY_PROCESSORS", "[memory_limiter]")
	assert.Equal(t, []string{"memory_limiter"}, processors())
}
