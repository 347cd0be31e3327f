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

func TestTokensAreText(t *testing.T) {
	released, err := os.ReadFile("../../../testdata/configs/1/default.yaml")
	require.NoError(t, err)
	isolate(t)
	for _, token := range []string{"007", "1e3", "null", "#x", "a: b", `"q"`, "'", "[x]", "$x", "$$", "${HOME}", "$${env:HOME}", "two words"} {
		t.Setenv(TokenVariable, token)
		conf, err := resolve(t, "yaml:"+config.Default)
		require.NoError(t, err)
		assert.Equal(t, token, conf.Get("receivers::elastic_intake::secret_token"))
		assert.Equal(t, token, conf.Get("receivers::app_telemetry::secret_token"))
		assert.Equal(t, token, conf.Get("extensions::secret_token::token"))

		conf, err = resolve(t, "yaml:"+string(released))
		require.NoError(t, err)
		require.NoError(t, tokenExtension{}.Convert(t.Context(), conf))
		assert.Equal(t, token, conf.Get("receivers::elastic_intake::secret_token"))
		assert.Equal(t, []any{token}, conf.Get("extensions::"+releasedAuthenticator+"::tokens"))
	}
}

func TestDefinitionsVariableAsAListItem(t *testing.T) {
	t.Setenv("SPANFOLD_DEFINITIONS", "mine")
	conf, err := resolve(t, `yaml:definitions: ["${env:SPANFOLD_DEFINITIONS}", other]`)
	require.NoError(t, err)
	assert.Equal(t, []any{"mine", "other"}, conf.Get("definitions"))
}

func TestVariablesThatNothingRead(t *testing.T) {
	assert.Equal(t, []string{"SPANFOLD_DB", "SPANFOLD_PORT"}, Variables{"SPANFOLD_HOST": true}.Unread([]string{
		"HOME=/", "SPANFOLD_HOST=::1", "SPANFOLD_PORT=8201", "SPANFOLD_DB=a=b", "SPANFOLD_EMPTY=",
		"SPANFOLD_SERVICE_HOST=10.0.0.1", "SPANFOLD_VIEWER_PORT=tcp://10.0.0.1:8280", "SPANFOLD_PORT_8200_TCP_PROTO=tcp",
	}))
}
