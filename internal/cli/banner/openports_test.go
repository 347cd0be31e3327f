package banner

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/internal/cli/configload"
	"github.com/spanfold/spanfold/internal/cli/settings"
)

func TestOpenPorts(t *testing.T) {
	for receiver, open := range map[string]bool{
		`{endpoint: "0.0.0.0:1"}`:                            true,
		`{endpoint: ":1"}`:                                   true,
		`{endpoint: "[::]:1", secret_token: ""}`:             true,
		`{endpoint: "apm.example:1", api_keys: []}`:          true,
		`{endpoint: ":1", tls: {cert_file: c.pem}}`:          true,
		`{protocols: {grpc: {endpoint: ":1", auth: null}}}`:  true,
		`{protocols: {http: {endpoint: ":1"}}}`:              true,
		`{endpoint: "127.0.0.2:1"}`:                          false,
		`{endpoint: "[::1]:1"}`:                              false,
		`{endpoint: "localhost:1"}`:                          false,
		`{endpoint: /run/apm.sock}`:                          false,
		`{endpoint: ":1", secret_token: x}`:                  false,
		`{endpoint: ":1", api_keys: [x]}`:                    false,
		`{endpoint: ":1", auth: {authenticator: basicauth}}`: false,
		`{endpoint: ":1", tls: {client_ca_file: ca.pem}}`:    false,
	} {
		conf, err := resolve(t, `yaml:{receivers: {used: `+receiver+`, unused: {endpoint: ":2"}}, service: {pipelines: {logs: {receivers: [used]}}}}`)
		require.NoError(t, err)
		assert.Equal(t, open, len(openPorts(settings.Of(conf))) > 0, receiver)
	}
}

func TestEveryConfigFileKeepsToLoopbackAndAsksForTheToken(t *testing.T) {
	files, err := filepath.Glob("../../../config/*.yaml")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			path, err := filepath.Abs(file)
			require.NoError(t, err)
			t.Setenv("SPANFOLD_HOST", "")
			t.Setenv(configload.TokenVariable, "")
			open := func() []openPort {
				conf, err := resolve(t, "file:"+path)
				require.NoError(t, err)
				return openPorts(settings.Of(conf))
			}
			assert.Empty(t, open())
			t.Setenv("SPANFOLD_HOST", "0.0.0.0")
			assert.Equal(t, slices.Contains([]string{"kafka-worker.yaml", "viewer.yaml"}, filepath.Base(file)), len(open()) == 0, "only these have no intake port")
			conf, err := resolve(t, "file:"+path)
			require.NoError(t, err)
			assert.False(t, beyondLoopback(settings.Of(conf).Text("extensions::viewer::endpoint")), "SPANFOLD_HOST moves the viewer")
			t.Setenv(configload.TokenVariable, "my-token")
			assert.Empty(t, open())
		})
	}
}

func resolve(t *testing.T, uri string) (*confmap.Conf, error) {
	t.Helper()
	resolver, err := confmap.NewResolver(confmap.ResolverSettings{URIs: []string{uri}, ProviderFactories: configload.Providers(configload.Variables{})})
	require.NoError(t, err)
	return resolver.Resolve(t.Context())
}
