package elasticintakereceiver

import (
	"errors"
	"fmt"
	"regexp"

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

	// Limits has MaxEventSize, StreamIdleTimeout and FlushInterval.
	ndjson.Limits `mapstructure:",squash"`

	// Validation is "repair", which mends the faults that real agents are known
	// for, or "strict", which refuses all that the published schemas refuse.
	Validation string `mapstructure:"validation"`

	// Version is the APM Server version that agents are told. They choose features by it.
	Version string `mapstructure:"version"`

	_ struct{} // prevents unkeyed literals, so that fields can be added
}

func defaultConfig() *Config {
	return &Config{
		ServerConfig: ndjson.DefaultServerConfig("localhost:8200"),
		Limits:       ndjson.DefaultLimits(),
		Validation:   validationRepair,
		Version:      "8.17.0",
	}
}

// Validate reports every setting that cannot work.
func (c *Config) Validate() error {
	errs := []error{ndjson.ValidateConfig(&c.ServerConfig, c.Limits)}
	if c.Validation != validationRepair && c.Validation != validationStrict {
		errs = append(errs, fmt.Errorf("validation must be %q or %q, not %q", validationRepair, validationStrict, c.Validation))
	}
	if !versionPattern.MatchString(c.Version) {
		errs = append(errs, fmt.Errorf("version must be three numbers, such as 8.17.0, not %q", c.Version))
	}
	return errors.Join(errs...)
}
