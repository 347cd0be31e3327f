package main

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"
	"go.opentelemetry.io/collector/confmap/provider/yamlprovider"
	"go.opentelemetry.io/collector/otelcol"

	"github.com/spanfold/spanfold/config"
)

func TestTokensAreText(t *testing.T) {
	isolate(t)
	for _, token := range []string{"007", "1e3", "null", "#x", "a: b", `"q"`, "'", "[x]", "$x", "$$", "${HOME}", "$${env:HOME}", "two words"} {
		t.Setenv(tokenVariable, token)
		s := resolveDefault(t)
		require.NoError(t, tokenExtension{}.Convert(t.Context(), s.conf))
		assert.Equal(t, token, s.text("receivers::elastic_intake::secret_token"))
		assert.Equal(t, token, s.text("receivers::app_telemetry::secret_token"))
		assert.Equal(t, []string{token}, s.list("extensions::"+tokenAuthenticator+"::tokens"))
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
	require.NoError(t, os.Unsetenv(tokenVariable))
	require.NoError(t, validate(), "unset")
	for _, token := range []string{"s3cret", "70707"} {
		t.Setenv(tokenVariable, token)
		err := validate()
		require.ErrorContains(t, err, "auth")
		assert.NotContains(t, err.Error(), token)
	}
}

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
		assert.Equal(t, open, len(openPorts(conf, conf)) > 0, receiver)
	}
}
