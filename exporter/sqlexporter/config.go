package sqlexporter

import (
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/component"
	"go.opentelemetry.io/collector/config/configopaque"
	"go.opentelemetry.io/collector/config/configoptional"
	"go.opentelemetry.io/collector/config/configretry"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/exporter/exporterhelper"
	"go.uber.org/zap"

	"github.com/spanfold/spanfold/internal/anonymize"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/internal/fileformat/duration"
	"github.com/spanfold/spanfold/internal/fold"
	"github.com/spanfold/spanfold/internal/model"
	"github.com/spanfold/spanfold/internal/storage/backend"
)

// minMaxSize is the least max_size.
const minMaxSize = 16 << 20

// maxCommitters stays well below a server's default of 100 connections.
const maxCommitters = 32

// Config configures the sql exporter.
type Config struct {
	// Database is the path of a SQLite file, which is created if it is missing, or a server's URL.
	Database configopaque.String `mapstructure:"database"`
	// Definitions are the log definition files, or folders of them, whose tables are filled.
	Definitions []string `mapstructure:"definitions"`
	// AnonymizationKey is the secret with which anonymized columns are hashed.
	AnonymizationKey configopaque.String `mapstructure:"anonymization_key"`
	// AnonymizationKeyFile holds the secret if AnonymizationKey is empty. It is made when first needed.
	AnonymizationKeyFile string `mapstructure:"anonymization_key_file"`
	// SampleRates has, by service, the share of requests that a sampler keeps which sends no rate.
	SampleRates map[string]float64 `mapstructure:"sample_rates"`
	// CacheBytes bounds the memory for traces that may get more spans. A trace that is not in
	// memory is read back from the database.
	CacheBytes int `mapstructure:"cache_bytes"`
	// MaxWaiting is the number of spans, log records and data points awaiting their commit at which further calls are refused.
	MaxWaiting int `mapstructure:"max_waiting"`
	// Committers is the number of connections to PostgreSQL that commit spans at once.
	Committers int `mapstructure:"committers"`
	// Retention is how long data is kept after it arrives. Zero keeps everything.
	Retention time.Duration `mapstructure:"retention"`
	// MaxSize bounds a SQLite file, in bytes, by deleting what arrived first. Zero is no bound.
	MaxSize int64 `mapstructure:"max_size"`

	// TimeoutConfig bounds the time that a call waits for its turn to commit, and for another program's lock.
	TimeoutConfig exporterhelper.TimeoutConfig `mapstructure:",squash"`
	// QueueConfig is off by default, so that a call returns only after its commit.
	QueueConfig configoptional.Optional[exporterhelper.QueueBatchConfig] `mapstructure:"sending_queue"`
	// RetryConfig is off by default, so that a sender hears of a failure at once.
	RetryConfig configretry.BackOffConfig `mapstructure:"retry_on_failure"`

	_ struct{} // prevents unkeyed literals
}

// Unmarshal lets retention be given in days or weeks too, which a time.Duration by itself does not take.
func (c *Config) Unmarshal(conf *confmap.Conf) error {
	if text, isText := conf.Get("retention").(string); isText {
		retention, err := duration.Parse(text)
		if err != nil {
			return fmt.Errorf("retention: %w", err)
		}
		err = conf.Merge(confmap.NewFromStringMap(map[string]any{"retention": retention.String()}))
		if err != nil {
			return fmt.Errorf("retention: %w", err)
		}
	}
	return conf.Unmarshal(c)
}

// Validate checks the configuration and the definitions that it names.
func (c *Config) Validate() error {
	if c.Database == "" {
		return errors.New("database is empty: give the path of a SQLite file, or a postgres:// or clickhouse:// URL")
	}
	if c.CacheBytes <= 0 {
		return errors.New("cache_bytes must be greater than 0")
	}
	if c.MaxWaiting <= 0 {
		return errors.New("max_waiting must be greater than 0")
	}
	if c.Committers < 0 || c.Committers > maxCommitters {
		return fmt.Errorf("committers must be from 1 to %d", maxCommitters)
	}
	if c.Committers > 1 && backend.IsFile(string(c.Database)) {
		return errors.New("committers is for PostgreSQL only; SQLite has one write lock")
	}
	// A bare number is read as nanoseconds, and would delete everything at once.
	if c.Retention != 0 && c.Retention < time.Second {
		return errors.New("retention must be at least 1s and have a unit, such as 36h or 7d; 0 keeps everything")
	}
	if c.MaxSize != 0 && c.MaxSize < minMaxSize {
		return errors.New("max_size counts bytes and must be at least 16777216 (16 MiB); 0 is no limit")
	}
	if c.MaxSize != 0 && !backend.IsFile(string(c.Database)) {
		return errors.New("max_size is for SQLite only; bound a server's database with retention")
	}
	if err := model.SampleRates(c.SampleRates).Validate(); err != nil {
		return err
	}
	return c.validateDefinitions()
}

func (c *Config) validateDefinitions() error {
	pools, err := definition.Load(c.Definitions)
	if err != nil {
		return err
	}
	_, err = anonymize.NewKey(pools, c.AnonymizationKey, c.AnonymizationKeyFile)
	if err != nil {
		return err
	}
	_, err = fold.New(pools, component.TelemetrySettings{Logger: zap.NewNop()})
	return err
}
