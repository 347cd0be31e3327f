package spanfoldprovider

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/yamlprovider"

	"github.com/spanfold/spanfold/config"
	"github.com/spanfold/spanfold/internal/cli/settings"
)

// isolate gives the test an empty working folder and none of the user's settings.
func isolate(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	for _, name := range []string{"SPANFOLD_HOST", "SPANFOLD_DATABASE", "SPANFOLD_DEFINITIONS", "SPANFOLD_KEY_FILE", "SPANFOLD_GATEWAY_PROCESSORS", "SPANFOLD_SECRET_TOKEN"} {
		t.Setenv(name, "")
	}
}

func resolve(t *testing.T, uri string) (*confmap.Conf, error) {
	t.Helper()
	resolver, err := confmap.NewResolver(confmap.ResolverSettings{URIs: []string{uri}, ProviderFactories: []confmap.ProviderFactory{NewFactory(), yamlprovider.NewFactory()}})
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

func TestHost(t *testing.T) {
	isolate(t)
	for host, want := range map[string]string{
		"0.0.0.0":      "0.0.0.0:8200",
		"localhost":    "localhost:8200",
		"::":           "[::]:8200",
		"::1":          "[::1]:8200",
		"[::1]":        "[::1]:8200",
		"fe80::1%eth0": "[fe80::1%eth0]:8200",
	} {
		t.Setenv("SPANFOLD_HOST", host)
		assert.Equal(t, want, resolveDefault(t).Text("receivers::elastic_intake::endpoint"))
	}
	for _, host := range []string{"localhost:8200", "http://localhost", "[::1]:8200"} {
		t.Setenv("SPANFOLD_HOST", host)
		_, err := resolve(t, "yaml:"+config.Default)
		assert.ErrorContains(t, err, "without scheme or port", host)
	}
}

func TestPathsAreText(t *testing.T) {
	isolate(t)
	for _, path := range []string{"my data", "a: b", "a,b", "[x]", "007", "null", "#1", "$x", "$$x", "${HOME}", "$${env:HOME}"} {
		require.NoError(t, os.Mkdir(path, 0o750))
		t.Setenv("SPANFOLD_DATABASE", path)
		t.Setenv("SPANFOLD_DEFINITIONS", path)
		s := resolveDefault(t)
		assert.Equal(t, path, s.Text("exporters::sql::database"))
		assert.Equal(t, []string{path}, s.List("exporters::sql::definitions"))
		assert.Equal(t, []string{path}, s.List("processors::log_definition::definitions"))
	}
}

func TestKeyFileLiesBesideTheDatabase(t *testing.T) {
	isolate(t)
	for _, c := range []struct{ database, keyFile, want string }{
		{"", "", "spanfold.key"},
		{"my $data/x.db", "", filepath.Join("my $data", "spanfold.key")},
		{"postgres://user:secret@db/spans", "", "spanfold.key"},
		{"data/x.db", "007", "007"},
	} {
		t.Setenv("SPANFOLD_DATABASE", c.database)
		t.Setenv("SPANFOLD_KEY_FILE", c.keyFile)
		s := resolveDefault(t)
		assert.Equal(t, c.want, s.Text("exporters::sql::anonymization_key_file"))
		assert.Equal(t, c.want, s.Text("processors::log_definition::anonymization_key_file"))
	}
}

func TestDefaultDefinitionsAreOptional(t *testing.T) {
	isolate(t)
	assert.Empty(t, resolveDefault(t).List("exporters::sql::definitions"))
	require.NoError(t, os.Mkdir("definitions", 0o750))
	assert.Equal(t, []string{"definitions"}, resolveDefault(t).List("exporters::sql::definitions"))
}

func TestOTLPVariables(t *testing.T) {
	file := "yaml:" + string(readRepoFile(t, "config/otlp.yaml"))
	isolate(t)
	t.Setenv("SPANFOLD_OTLP_ENDPOINT", "")
	t.Setenv("SPANFOLD_OTLP_PROTOCOL", "")
	t.Setenv("SPANFOLD_OTLP_HEADERS", `{authorization: "Bearer a$$b${HOME}"}`)
	conf, err := resolve(t, file)
	require.NoError(t, err)
	assert.Equal(t, "http://127.0.0.1:4318", conf.Get("exporters::otlp_http::endpoint"))
	assert.Equal(t, []any{"otlp_http"}, conf.Get("service::pipelines::traces::exporters"))
	assert.Equal(t, map[string]any{"authorization": "Bearer a$$b${HOME}"}, conf.Get("exporters::otlp_http::headers"))

	for name, asInOtherTools := range map[string]string{"SPANFOLD_OTLP_HEADERS": "authorization=s3cret", "SPANFOLD_OTLP_PROTOCOL": "http/protobuf"} {
		t.Setenv(name, asInOtherTools)
		_, err := resolve(t, file)
		require.ErrorContains(t, err, name)
		assert.NotContains(t, err.Error(), "s3cret")
		t.Setenv(name, "")
	}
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
	require.NoError(t, os.Mkdir(definitionsFolder, 0o750))
	assert.Equal(t, []string{"memory_limiter", "log_definition"}, processors())
	t.Setenv("SPANFOLD_GATEWAY_PROCESSORS", "[memory_limiter]")
	assert.Equal(t, []string{"memory_limiter"}, processors())
}

func TestSeveralDefinitions(t *testing.T) {
	isolate(t)
	require.NoError(t, os.Mkdir("a", 0o750))
	require.NoError(t, os.Mkdir("b c", 0o750))
	for _, text := range []string{"a,b c", "a, b c,", `[a, "b c"]`} {
		t.Setenv(definitionsVariable, text)
		assert.Equal(t, []string{"a", "b c"}, resolveDefault(t).List("exporters::sql::definitions"), text)
	}
	t.Setenv(definitionsVariable, "a,missing")
	_, err := resolve(t, "yaml:"+config.Default)
	assert.ErrorContains(t, err, "SPANFOLD_DEFINITIONS: stat missing")
}

func TestOtherVariablesAreLeftToTheEnvProvider(t *testing.T) {
	_, err := resolve(t, "yaml:key: ${spanfold:HOME}")
	assert.ErrorContains(t, err, "read others with ${env:NAME}")
}
