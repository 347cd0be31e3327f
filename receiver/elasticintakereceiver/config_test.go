package elasticintakereceiver

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/confmap"
)

func loadConfig(t *testing.T, text string) (*Config, error) {
	t.Helper()
	retrieved, err := confmap.NewRetrievedFromYAML([]byte(text))
	require.NoError(t, err)
	conf, err := retrieved.AsConf()
	require.NoError(t, err)
	config := defaultConfig()
	if err := conf.Unmarshal(config); err != nil {
		return nil, err
	}
	return config, config.Validate()
}

func TestDefaultsStayOnLoopbackAndDeliverWithinASecond(t *testing.T) {
	config, err := loadConfig(t, "{}")
	require.NoError(t, err)
	assert.Equal(t, "localhost:8200", config.ServerConfig.NetAddr.Endpoint)
	assert.Less(t, config.FlushInterval, time.Second)
}

func TestEveryKeyIsRead(t *testing.T) {
	config, err := loadConfig(t, `{endpoint: "127.0.0.1:9", validation: strict, version: 8.2.0-SNAPSHOT,
  max_event_size: 4096, stream_idle_timeout: 1m, flush_interval: 2s, max_request_body_size: 7}`)
	require.NoError(t, err)
	assert.Equal(t, "127.0.0.1:9", config.ServerConfig.NetAddr.Endpoint)
	assert.Equal(t, "strict", config.Validation)
	assert.Equal(t, "8.2.0-SNAPSHOT", config.Version)
	assert.Equal(t, 4096, config.MaxEventSize)
	assert.Equal(t, time.Minute, config.StreamIdleTimeout)
	assert.Equal(t, 2*time.Second, config.FlushInterval)
	assert.Equal(t, int64(7), config.ServerConfig.MaxRequestBodySize)
}

func TestAWrongSettingIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		`endpoint: ""`:                   "endpoint must be set",
		`validation: lax`:                `validation must be "repair" or "strict", not "lax"`,
		`version: latest`:                "version must be three numbers",
		`max_event_size: 0`:              "max_event_size must be from 1 to 67108864 bytes",
		`max_event_size: 67108865`:       "max_event_size must be from 1 to 67108864 bytes",
		`stream_idle_timeout: 30`:        "stream_idle_timeout must be at least 1ms, not 30ns",
		`flush_interval: 0s`:             "flush_interval must be at least 1ms",
		`max_request_body_size: -1`:      "max_request_body_size must be a number of bytes",
		`compression_algorithms: [zstd]`: "compression_algorithms cannot be set",
		`valdation: strict`:              "valdation",

		`secret_token: "a\n"`:                     "secret_token cannot travel in a header",
		`api_keys: [a2V5, ""]`:                    "api_keys[1] is empty",
		`api_keys: ["id:key"]`:                    "api_keys[0] has a colon",
		`trusted_proxies: [proxy.example]`:        "trusted_proxies[0] must be an IP address",
		`cors: {allowed_origins: ["*"]}`:          "cors cannot be set",
		`rum: {allow_origins: []}`:                "rum.allow_origins is empty",
		`rum: {allow_origins: [a.example]}`:       "rum.allow_origins[0] must be a scheme",
		`rum: {allow_origins: ["http://a/b"]}`:    "rum.allow_origins[0] must be a scheme",
		`rum: {allow_headers: ["A, B"]}`:          "rum.allow_headers[0] must be the name of one header",
		`rum: {rate_limit: {burst: 0}}`:           "rum.rate_limit.burst must be at least 1",
		`rum: {rate_limit: {addresses: 0}}`:       "rum.rate_limit.addresses must be from 1",
		`agent_config: [{}, {}]`:                  "agent_config[1] is for the same service and environment as agent_config[0]",
		`agent_config: [{settings: {a: {b: c}}}]`: "settings[a]",
		`agent_config: [{settings: {a: }}]`:       "settings[a]",
		`agent_config_max_age: 30`:                "agent_config_max_age must be whole seconds",
	} {
		_, err := loadConfig(t, text)
		assert.ErrorContains(t, err, want, text)
	}
}
