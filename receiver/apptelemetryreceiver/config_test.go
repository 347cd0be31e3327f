package apptelemetryreceiver

import (
	"os"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"
)

func parseYAML(t *testing.T, text string) *confmap.Conf {
	t.Helper()
	retrieved, err := confmap.NewRetrievedFromYAML([]byte(text))
	require.NoError(t, err)
	conf, err := retrieved.AsConf()
	require.NoError(t, err)
	return conf
}

func loadConfig(t *testing.T, text string) (*Config, error) {
	t.Helper()
	config := defaultConfig()
	if err := parseYAML(t, text).Unmarshal(config); err != nil {
		return nil, err
	}
	return config, config.Validate()
}

func TestDefaultsStayOnLoopback(t *testing.T) {
	config, err := loadConfig(t, "recording:")
	require.NoError(t, err)
	assert.Equal(t, "localhost:8210", config.ServerConfig.NetAddr.Endpoint)
}

func TestStreamLimitsAreRead(t *testing.T) {
	config, err := loadConfig(t, "{max_event_size: 4096, stream_idle_timeout: 1m, flush_interval: 2s}")
	require.NoError(t, err)
	assert.Equal(t, 4096, config.MaxEventSize)
	assert.Equal(t, time.Minute, config.StreamIdleTimeout)
	assert.Equal(t, 2*time.Second, config.FlushInterval)
}

func TestAVariableKeepsItsLeadingZeros(t *testing.T) {
	t.Setenv("RECEIVER", "recording: {level: 60, applications: [{id: '${env:ID}', tier_id: 2, level: log}]}")
	t.Setenv("ID", "007")
	resolver, err := confmap.NewResolver(confmap.ResolverSettings{
		URIs: []string{"env:RECEIVER"}, ProviderFactories: []confmap.ProviderFactory{envprovider.NewFactory()},
	})
	require.NoError(t, err)
	conf, err := resolver.Resolve(t.Context())
	require.NoError(t, err)
	config := defaultConfig()
	require.NoError(t, conf.Unmarshal(config))
	assert.Equal(t, Application{ID: "007", TierID: "2"}, config.Recording.Applications[0].Application)
}

func TestTheReadmesExamplesAreValid(t *testing.T) {
	readme, err := os.ReadFile("README.md")
	require.NoError(t, err)
	examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(readme), -1)
	require.NotEmpty(t, examples)
	for _, example := range examples {
		conf, err := parseYAML(t, example[1]).Sub("receivers::app_telemetry")
		require.NoError(t, err)
		config := defaultConfig()
		require.NoError(t, conf.Unmarshal(config))
		assert.NoError(t, config.Validate())
		assert.NotEqual(t, defaultConfig(), config)
	}
}

func TestAWrongSettingIsNamed(t *testing.T) {
	const session = "{id: a, filter: f, level: debug, until: 2030-01-01T00:00:00Z}"
	for text, want := range map[string]string{
		`endpoint: ""`:                            "endpoint must be set",
		`max_event_size: 0`:                       "max_event_size must be from 1",
		`secret_token: "abc\n"`:                   "secret_token cannot travel in a header",
		`cors: {allowed_origins: ["*"]}`:          "cors cannot be set",
		`recording: {level: loud}`:                `recording: level must be log, normal, detail, debug or a number from 0 to 255, not "loud"`,
		`recording: {level: -1}`:                  `not "-1"`,
		`recording: {level: 50.5}`:                "50.5 is neither text nor a whole number",
		`recording: {level: 256}`:                 `not "256"`,
		`recording: {volume: debug}`:              "volume",
		`recording: {applications: [{level: 0}]}`: "recording::applications::0: a rule needs at least one of name",
		`recording: {applications: [{name: a}]}`:  "a rule needs level or context_propagation_only",

		`recording: {applications: [{name: a, level: x}]}`:                      `recording::applications::0: level must be`,
		`recording: {applications: [{name: a, tier: b, level: 0}]}`:             "tier",
		`recording: {applications: [{name: a, level: 0}, {name: a, level: 1}]}`: "recording::applications::1: an earlier rule is also for name=a",
		`recording: {sessions: [{filter: f}]}`:                                  "recording::sessions::0: id must be set",
		`recording: {sessions: [{id: a}]}`:                                      "filter must be set",
		`recording: {sessions: [{id: a, filter: f}]}`:                           "until must be set",
		`recording: {sessions: [{id: a, filter: f, until: tomorrow}]}`:          "until",
		`recording: {sessions: [{id: a, filter: f, until: 2030-01-01}]}`:        "level must be",
		`recording: {sessions: [` + session + "," + session + `]}`:              `recording::sessions::1: an earlier session also has the id "a"`,
	} {
		_, err := loadConfig(t, text)
		assert.ErrorContains(t, err, want, text)
	}
}
