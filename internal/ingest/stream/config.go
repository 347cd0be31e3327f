package stream

import (
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/collector/config/confighttp"

	"github.com/spanfold/spanfold/internal/ingest/connlimit"
	"github.com/spanfold/spanfold/internal/ingest/stream/ndjson"
)

// maxEventSizeCeiling bounds what one line can make a stream hold.
const maxEventSizeCeiling = 64 << 20

// minBudget is the smallest limit in bytes. It catches a number that was meant as MiB or as a count of batches.
const minBudget = 64 << 10

// Limits bound a receiver's streams. Receivers embed them in their configuration.
type Limits struct {
	// MaxEventSize is the longest line, in bytes of UTF-8. A longer one is skipped.
	MaxEventSize int `mapstructure:"max_event_size"`
	// StreamIdleTimeout ends a request that sends no byte for so long.
	StreamIdleTimeout time.Duration `mapstructure:"stream_idle_timeout"`
	// FlushInterval is the longest that an event waits for others to join its batch.
	FlushInterval time.Duration `mapstructure:"flush_interval"`
	// MaxInFlightBytes bounds the lines that all streams together have read and not yet handed on.
	MaxInFlightBytes int `mapstructure:"max_in_flight_bytes"`
	// InFlightTimeout is the longest that a stream waits for room within MaxInFlightBytes.
	InFlightTimeout time.Duration `mapstructure:"in_flight_timeout"`
	// MaxWaitingStreams is the number of streams waiting for that room at which new ones are refused.
	MaxWaitingStreams int `mapstructure:"max_waiting_streams"`
	// AsyncQueueBytes bounds the lines of asynchronous requests that the pipeline has yet to take.
	AsyncQueueBytes int `mapstructure:"async_queue_bytes"`
	// MaxMetadataBytes bounds the large metadata that all open streams together keep.
	MaxMetadataBytes int `mapstructure:"max_metadata_bytes"`
	// MaxConnections bounds the open connections, and the open requests on them. Zero is no limit.
	MaxConnections int `mapstructure:"max_connections"`
	// DeliveryTimeout is the longest that a client waits for the pipeline to take a batch. Zero is no limit.
	DeliveryTimeout time.Duration `mapstructure:"delivery_timeout"`

	_ struct{} // prevents unkeyed literals
}

// DefaultLimits returns limits that fit every known client.
func DefaultLimits() Limits {
	return Limits{
		MaxEventSize: ndjson.DefaultMaxLine, StreamIdleTimeout: 5 * time.Minute, FlushInterval: 250 * time.Millisecond,
		MaxInFlightBytes: 64 << 20, InFlightTimeout: 30 * time.Second, MaxWaitingStreams: 2000,
		AsyncQueueBytes: 32 << 20, MaxMetadataBytes: 128 << 20, MaxConnections: connlimit.Default, DeliveryTimeout: time.Minute,
	}
}

func (l Limits) validate() error {
	var errs []error
	if l.MaxEventSize < 1 || l.MaxEventSize > maxEventSizeCeiling {
		errs = append(errs, fmt.Errorf("max_event_size must be from 1 to %d bytes, not %d", maxEventSizeCeiling, l.MaxEventSize))
	}
	// A number with no unit is taken as nanoseconds.
	if l.StreamIdleTimeout < time.Millisecond {
		errs = append(errs, fmt.Errorf("stream_idle_timeout must be at least 1ms, not %s", l.StreamIdleTimeout))
	}
	if l.FlushInterval < time.Millisecond {
		errs = append(errs, fmt.Errorf("flush_interval must be at least 1ms, not %s", l.FlushInterval))
	}
	if l.InFlightTimeout < time.Millisecond {
		errs = append(errs, fmt.Errorf("in_flight_timeout must be at least 1ms, not %s", l.InFlightTimeout))
	}
	if l.MaxInFlightBytes < minBudget {
		errs = append(errs, fmt.Errorf("max_in_flight_bytes must be at least %d, not %d", minBudget, l.MaxInFlightBytes))
	}
	if l.MaxWaitingStreams < 1 {
		errs = append(errs, fmt.Errorf("max_waiting_streams must be at least 1, not %d", l.MaxWaitingStreams))
	}
	if l.AsyncQueueBytes < minBudget {
		errs = append(errs, fmt.Errorf("async_queue_bytes must be at least %d, not %d", minBudget, l.AsyncQueueBytes))
	}
	if l.MaxMetadataBytes < minBudget {
		errs = append(errs, fmt.Errorf("max_metadata_bytes must be at least %d, not %d", minBudget, l.MaxMetadataBytes))
	}
	return errors.Join(append(errs, ValidateOptionalLimits(l.MaxConnections, l.DeliveryTimeout))...)
}

// ValidateOptionalLimits checks max_connections and delivery_timeout, which receivers without streams have too.
func ValidateOptionalLimits(maxConnections int, deliveryTimeout time.Duration) error {
	var errs []error
	if maxConnections < 0 {
		errs = append(errs, fmt.Errorf("max_connections must be a number of connections, or 0 for no limit, not %d", maxConnections))
	}
	if deliveryTimeout != 0 && deliveryTimeout < time.Millisecond {
		errs = append(errs, fmt.Errorf("delivery_timeout must be at least 1ms, or 0 for no limit, not %s", deliveryTimeout))
	}
	return errors.Join(errs...)
}

// DefaultServerConfig returns confighttp's defaults with an endpoint and a read timeout.
func DefaultServerConfig(endpoint string) confighttp.ServerConfig {
	config := confighttp.NewDefaultServerConfig()
	config.NetAddr.Endpoint = endpoint
	config.ReadTimeout = time.Minute // for bodies that are no streams, which could otherwise trickle for ever
	return config
}

// ValidateConfig reports the HTTP settings and limits that a [Server] cannot honour.
func ValidateConfig(config *confighttp.ServerConfig, limits Limits) error {
	errs := []error{limits.validate()}
	if config.NetAddr.Endpoint == "" {
		errs = append(errs, errors.New("endpoint must be set, as host:port"))
	}
	if config.MaxRequestBodySize < 0 {
		errs = append(errs, fmt.Errorf("max_request_body_size must be a number of bytes, or 0 for no limit, not %d", config.MaxRequestBodySize))
	}
	if len(config.CompressionAlgorithms) > 0 {
		errs = append(errs, errors.New("compression_algorithms cannot be set: gzip and zlib are recognised by a stream's first bytes"))
	}
	return errors.Join(errs...)
}
