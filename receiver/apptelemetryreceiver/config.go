package apptelemetryreceiver

import (
	"errors"

	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configopaque"

	"github.com/spanfold/spanfold/internal/ingest/stream"
)

// Limits bound the streams: MaxEventSize, StreamIdleTimeout, FlushInterval, MaxInFlightBytes,
// InFlightTimeout, MaxWaitingStreams, AsyncQueueBytes, MaxMetadataBytes, MaxConnections and DeliveryTimeout.
// The factory's default config sets them all.
type Limits = stream.Limits

// Config is the configuration of the app_telemetry receiver.
type Config struct {
	// ServerConfig has the endpoint, TLS and the other HTTP settings.
	ServerConfig confighttp.ServerConfig `mapstructure:",squash"`

	Limits `mapstructure:",squash"`

	// SecretToken, if set, must come with every request as a Bearer token.
	SecretToken configopaque.String `mapstructure:"secret_token"`

	// Packages are zip files, folders, or folders of those.
	Packages []string `mapstructure:"packages"`

	// Recording is what applications are told to record.
	Recording RecordingConfig `mapstructure:"recording"`

	// Database is the SQLite file or server's URL whose recording sessions are served too. It is only read.
	Database configopaque.String `mapstructure:"database"`

	_ struct{} // prevents unkeyed literals, so that fields can be added
}

func defaultConfig() *Config {
	return &Config{
		ServerConfig: stream.DefaultServerConfig("localhost:8210"),
		Limits:       stream.DefaultLimits(),
		Recording:    RecordingConfig{Level: "normal"},
	}
}

// Validate reports every setting that cannot work. Packages are read when the receiver is created.
func (c *Config) Validate() error {
	errs := []error{stream.ValidateConfig(&c.ServerConfig, c.Limits), c.credentials().Validate(), c.Recording.validate()}
	if c.ServerConfig.CORS.HasValue() {
		errs = append(errs, errors.New("cors cannot be set: this receiver refuses requests from browsers"))
	}
	return errors.Join(errs...)
}

func (c *Config) credentials() stream.Credentials {
	return stream.Credentials{SecretToken: c.SecretToken}
}
