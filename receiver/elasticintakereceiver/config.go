package elasticintakereceiver

import (
	"errors"
	"fmt"
	"regexp"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/confighttp"

	"github.com/spanfold/spanfold/internal/ndjson"
)

const (
	validationRepair = "repair"
	validationStrict = "strict"
)

var versionPattern = regexp.MustCompile(`^\d+\.\d+\.\d+(-[0-9A-Za-z.-]+)?$`)

// Config is the configuration of the elastic_intake receiver.
type Config struct {
	// ServerConfig has the endpoint, TLS and the other HTTP settings.
	ServerConfig confighttp.ServerConfig `mapstructure:",squash"`

	// Validation is "repair", which mends the faults that real agents are known
	// for, or "strict", which refuses all that the published schemas refuse.
	Validation string `mapstructure:"validation"`

	// Version is the APM Server version that agents are told. They choose features by it.
	Version string `mapstructure:"version"`

	// MaxEventSize is the longest line, in bytes. A longer one is skipped.
	MaxEventSize int `mapstructure:"max_event_size"`

	// StreamIdleTimeout ends a request that sends nothing for so long.
	StreamIdleTimeout time.Duration `mapstructure:"stream_idle_timeout"`

	// FlushInterval is the longest that an event waits for others to join its batch.
	FlushInterval time.Duration `mapstructure:"flush_interval"`

	_ struct{} // prevents unkeyed literals, so that fields can be added
}

func createDefaultConfig() component.Config {
	limits := ndjson.DefaultLimits()
	return &Config{
		ServerConfig:      ndjson.DefaultServerConfig("localhost:8200"),
		Validation:        validationRepair,
		Version:           "8.17.0",
		MaxEventSize:      limits.MaxEventSize,
		StreamIdleTimeout: limits.IdleTimeout,
		FlushInterval:     limits.FlushInterval,
	}
}

// Validate reports every setting that cannot work.
func (c *Config) Validate() error {
	errs := []error{ndjson.ValidateServerConfig(&c.ServerConfig), c.limits().Validate()}
	if c.Validation != validationRepair && c.Validation != validationStrict {
		errs = append(errs, fmt.Errorf("validation must be %q or %q, not %q", validationRepair, validationStrict, c.Validation))
	}
	if !versionPattern.MatchString(c.Version) {
		errs = append(errs, fmt.Errorf("version must be three numbers, such as 8.17.0, not %q", c.Version))
	}
	return errors.Join(errs...)
}

func (c *Config) limits() ndjson.Limits {
	return ndjson.Limits{MaxEventSize: c.MaxEventSize, IdleTimeout: c.StreamIdleTimeout, FlushInterval: c.FlushInterval}
}
