package elasticintakereceiver

import (
	"errors"
	"fmt"
	"regexp"
	"time"

	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/config/configoptional"

	"github.com/spanfold/spanfold/internal/ingest/otlpguard"
	"github.com/spanfold/spanfold/internal/ingest/stream"
)

const (
	validationRepair = "repair"
	validationStrict = "strict"
)

var versionPattern = regexp.MustCompile(`^\d+\.\d+\.\d+(-[0-9A-Za-z.-]+)?$`)

// Limits bound the streams: MaxEventSize, StreamIdleTimeout, FlushInterval, MaxInFlightBytes,
// InFlightTimeout, MaxWaitingStreams, AsyncQueueBytes, MaxMetadataBytes, MaxConnections and DeliveryTimeout.
// The factory's default config sets them all.
type Limits = stream.Limits

// OTLPLimits bound OTLP requests: MaxRequestBytes, MaxRequestItems and MaxInFlightBytes. A limit of 0 has its default.
type OTLPLimits = otlpguard.Limits

// Config is the configuration of the elastic_intake receiver.
type Config struct {
	// ServerConfig has the endpoint, TLS and the other HTTP settings.
	ServerConfig confighttp.ServerConfig `mapstructure:",squash"`

	Limits `mapstructure:",squash"`

	// OTLP bounds the OTLP requests that come to the same endpoint.
	OTLP OTLPLimits `mapstructure:"otlp"`

	// Validation is "repair", which mends the faults that real agents are known
	// for, or "strict", which refuses all that the published schemas refuse.
	Validation string `mapstructure:"validation"`

	// Version is the APM Server version that agents are told. They choose features by it.
	Version string `mapstructure:"version"`

	// SecretToken admits backend agents that send "Authorization: Bearer <token>".
	SecretToken configopaque.String `mapstructure:"secret_token"`

	// APIKeys admit backend agents that send "Authorization: ApiKey <key>".
	APIKeys []configopaque.String `mapstructure:"api_keys"`

	// TrustedProxies are the addresses and CIDR ranges whose forwarded-for headers count.
	TrustedProxies []string `mapstructure:"trusted_proxies"`

	// CapturePersonalData keeps a client's address and user agent.
	CapturePersonalData bool `mapstructure:"capture_personal_data"`

	// DefaultServiceEnvironment is the environment of a service that names none.
	DefaultServiceEnvironment string `mapstructure:"default_service_environment"`

	// RUM opens the anonymous routes for browsers.
	RUM configoptional.Optional[RUMConfig] `mapstructure:"rum"`

	// AgentConfig is the central configuration that agents poll for.
	AgentConfig []AgentConfigRule `mapstructure:"agent_config"`

	// AgentConfigMaxAge is how long agents wait between polls.
	AgentConfigMaxAge time.Duration `mapstructure:"agent_config_max_age"`

	_ struct{} // prevents unkeyed literals, so that fields can be added
}

func defaultConfig() *Config {
	return &Config{
		ServerConfig: stream.DefaultServerConfig("localhost:8200"),
		Limits:       stream.DefaultLimits(),
		OTLP:         otlpguard.DefaultLimits(),
		Validation:   validationRepair,
		Version:      "8.17.0",

		CapturePersonalData: true,
		RUM:                 configoptional.Default(defaultRUMConfig()),
		AgentConfigMaxAge:   30 * time.Second,
	}
}

// Validate reports every setting that cannot work.
func (c *Config) Validate() error {
	errs := []error{stream.ValidateConfig(&c.ServerConfig, c.Limits), c.credentials().Validate(), validateAgentConfig(c.AgentConfig)}
	if c.Validation != validationRepair && c.Validation != validationStrict {
		errs = append(errs, fmt.Errorf("validation must be %q or %q, not %q", validationRepair, validationStrict, c.Validation))
	}
	if !versionPattern.MatchString(c.Version) {
		errs = append(errs, fmt.Errorf("version must be three numbers, such as 8.17.0, not %q", c.Version))
	}
	if _, err := parseProxies(c.TrustedProxies); err != nil {
		errs = append(errs, err)
	}
	if c.ServerConfig.CORS.HasValue() {
		errs = append(errs, errors.New("cors cannot be set: name the origins of browsers in rum.allow_origins"))
	}
	if rum := c.RUM.Get(); rum != nil {
		errs = append(errs, rum.validate())
	}
	if c.AgentConfigMaxAge < time.Second || c.AgentConfigMaxAge%time.Second != 0 {
		errs = append(errs, fmt.Errorf("agent_config_max_age must be whole seconds, at least 1s, not %s", c.AgentConfigMaxAge))
	}
	return errors.Join(errs...)
}

func (c *Config) credentials() stream.Credentials {
	return stream.Credentials{SecretToken: c.SecretToken, APIKeys: c.APIKeys}
}
