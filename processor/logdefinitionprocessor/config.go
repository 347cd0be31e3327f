package logdefinitionprocessor

import (
	"errors"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
)

// Config configures the log_definition processor.
type Config struct {
	// Definitions are log definition files, or folders of them. The built-in one always applies.
	Definitions []string `mapstructure:"definitions"`
	// AnonymizationKey is the secret with which anonymized columns are hashed.
	AnonymizationKey configopaque.String `mapstructure:"anonymization_key"`
	// AnonymizationKeyFile holds the secret if AnonymizationKey is empty. It is made when first needed.
	AnonymizationKeyFile string `mapstructure:"anonymization_key_file"`
	// AnonymizeOnly turns off the folding, and with it the attributes that carry rows.
	AnonymizeOnly bool `mapstructure:"anonymize_only"`
	// SampleRates has, by service, the share of requests that a sampler keeps which sends no rate.
	SampleRates map[string]float64 `mapstructure:"sample_rates"`
	// MaxBytes bounds the memory kept for recent traces.
	MaxBytes int `mapstructure:"max_bytes"`
	// MaxAge is how long a trace is kept after its latest span.
	MaxAge time.Duration `mapstructure:"max_age"`

	_ struct{} // prevents unkeyed literals
}

// Validate checks the configuration and the definitions that it names.
func (c *Config) Validate() error {
	if c.MaxBytes <= 0 {
		return errors.New("max_bytes must be greater than 0")
	}
	if c.MaxAge <= 0 {
		return errors.New("max_age must be greater than 0")
	}
	if err := model.SampleRates(c.SampleRates).Validate(); err != nil {
		return err
	}
	pools, _, err := c.load()
	if err != nil {
		return err
	}
	_, err = fold.New(pools, component.TelemetrySettings{Logger: zap.NewNop()})
	return err
}

// load leaves the key's file alone: that is for the start, which validation does not reach.
func (c *Config) load() ([]*definition.Pool, *anonymize.Key, error) {
	pools, err := definition.Load(c.Definitions)
	if err != nil {
		return nil, nil, err
	}
	key, err := anonymize.NewKey(pools, c.AnonymizationKey, c.AnonymizationKeyFile)
	return pools, key, err
}
