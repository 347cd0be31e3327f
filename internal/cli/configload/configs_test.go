package configload

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/config"
	"github.com/spanfold/spanfold/internal/cli/settings"
)

// isolate gives the test an empty working folder and none of the user's settings.
func isolate(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	for _, name := range []string{"SPANFOLD_HOST", "SPANFOLD_DATABASE", "SPANFOLD_DEFINITIONS", "SPANFOLD_KEY_FILE", "SPANFOLD_GATEWAY_PROCESSORS", TokenVariable} {
		t.Setenv(name, "")
	}
}

func resolve(t *testing.T, uri string) (*confmap.Conf, error) {
	t.Helper()
	resolver, err := confmap.NewResolver(confmap.ResolverSettings{URIs: []string{uri}, ProviderFactories: Providers(Variables{})})
	require.NoError(t, err)
	return resolver.Resolve(t.Context())
}

func resolveDefault(t *testing.T) settings.Section {
	t.Helper()
	conf, err := resolve(t, "yaml:"+config.Default)
	require.NoError(t, err)
	return settings.Of(conf)
}

func readRepoFile(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile("../../../" + name)
	require.NoError(t, err)
	return content
}

func TestDefaultListensOnLoopbackOnly(t *testing.T) {
	isolate(t)
	conf, err := resolve(t, "yaml:"+config.Default)
	require.NoError(t, err)
	s := settings.Of(conf)
	var endpoints []string
	for _, key := range conf.AllKeys() {
		if strings.HasSuffix(key, "::endpoint") {
			endpoints = append(endpoints, s.Text(key))
		}
	}
	assert.ElementsMatch(t, []string{"127.0.0.1:8200", "127.0.0.1:8210", "127.0.0.1:4317", "127.0.0.1:4318", "127.0.0.1:8280"}, endpoints)
	assert.Equal(t, "none", s.Text("service::telemetry::metrics::level"))
}

func TestGatewayFoldsOnlyWithDefinitions(t *testing.T) {
	gateway := "yaml:" + string(readRepoFile(t, "config/kafka-gateway.yaml"))
	isolate(t)
	processors := func() []string {
		conf, err := resolve(t, gateway)
		require.NoError(t, err)
		return settings.Of(conf).List("service::pipelines::logs::processors")
	}
	assert.Equal(t, []string{"memory_limiter"}, processors())
	require.NoError(t, os.Mkdir(defaultDefinitions, 0o750))
	assert.Equal(t, []string{"memory_limiter", "log_definition"}, processors())
	t.Setenv("SPANFOLD_GATEWAY_PROCESSORS", "[memory_limiter]")
	assert.Equal(t, []string{"memory_limiter"}, processors())
}

func TestTokensAreText(t *testing.T) {
	isolate(t)
	for _, token := range []string{"007", "1e3", "null", "#x", "a: b", `"q"`, "'", "[x]", "$x", "$$", "${HOME}", "$${env:HOME}", "two words"} {
		t.Setenv(TokenVariable, token)
		conf, err := resolve(t, "yaml:"+config.Default)
		require.NoError(t, err)
		s := settings.Of(conf)
		require.NoError(t, tokenExtension{}.Convert(t.Context(), conf))
		assert.Equal(t, token, s.Text("receivers::elastic_intake::secret_token"))
		assert.Equal(t, token, s.Text("receivers::app_telemetry::secret_token"))
		assert.Equal(t, []string{token}, s.List("extensions::"+tokenAuthenticator+"::tokens"))
	}
}
