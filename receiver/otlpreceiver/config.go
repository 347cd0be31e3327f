package otlpreceiver

import (
	"errors"
	"fmt"
	"time"

	upstream "go.opentelemetry.io/collector/receiver/otlpreceiver"

	"github.com/spanfold/spanfold/internal/ingest/otlpguard"
	"github.com/spanfold/spanfold/internal/ingest/stream"
)

// Config is the configuration of the otlp receiver.
type Config struct {
	// Protocols are those of the Collector's otlp receiver.
	Protocols upstream.Protocols `mapstructure:"protocols"`

	// MaxRequestItems is the most spans, log records or data points in a request.
	MaxRequestItems int `mapstructure:"max_request_items"`
	// MaxInFlightBytes bounds the bodies and the estimated decoded size of all requests. One may take half of it.
	// Zero is 256 MiB, or more where a protocol takes requests of over 20 MiB.
	MaxInFlightBytes int `mapstructure:"max_in_flight_bytes"`
	// MaxConnections bounds the open connections of each protocol. Zero is no limit.
	MaxConnections int `mapstructure:"max_connections"`
	// DeliveryTimeout is the longest that a client waits for the pipeline to take its request. Zero is no limit.
	DeliveryTimeout time.Duration `mapstructure:"delivery_timeout"`

	_ struct{} // prevents unkeyed literals, so that fields can be added
}

func defaultConfig() *Config {
	limits := stream.DefaultLimits()
	return &Config{
		Protocols:       upstream.NewFactory().CreateDefaultConfig().(*upstream.Config).Protocols,
		MaxRequestItems: otlpguard.DefaultLimits().MaxRequestItems,
		MaxConnections:  limits.MaxConnections,
		DeliveryTimeout: limits.DeliveryTimeout,
	}
}

// Validate reports every limit that cannot work. The protocols check themselves.
func (c *Config) Validate() error {
	errs := []error{stream.ValidateOptionalLimits(c.MaxConnections, c.DeliveryTimeout)}
	if c.MaxRequestItems < 1 {
		errs = append(errs, fmt.Errorf("max_request_items must be at least 1, not %d", c.MaxRequestItems))
	}
	if least := 2 * c.largestRequest(); c.MaxInFlightBytes != 0 && c.MaxInFlightBytes < least {
		errs = append(errs, fmt.Errorf("max_in_flight_bytes must be at least twice the largest request, which makes %d, not %d", least, c.MaxInFlightBytes))
	}
	return errors.Join(errs...)
}

// maxSize keeps the arithmetic on sizes from overflowing, where a huge one was meant as no limit.
const maxSize = 1 << 40

// largestHTTPBody is 0 without HTTP.
func (c *Config) largestHTTPBody() int {
	http := c.Protocols.HTTP.Get()
	switch {
	case http == nil:
		return 0
	case http.ServerConfig.MaxRequestBodySize <= 0:
		return otlpguard.DefaultLimits().MaxRequestBytes
	}
	return int(min(http.ServerConfig.MaxRequestBodySize, maxSize))
}

func (c *Config) largestRequest() int {
	const defaultMessageMiB = 4 // grpc-go's
	grpc := c.Protocols.GRPC.Get()
	if grpc == nil {
		return c.largestHTTPBody()
	}
	messageMiB := min(grpc.MaxRecvMsgSizeMiB, maxSize>>20)
	if messageMiB <= 0 {
		messageMiB = defaultMessageMiB
	}
	return max(c.largestHTTPBody(), messageMiB<<20)
}

func (c *Config) guardLimits() otlpguard.Limits {
	// About the ratio of the guard's defaults, so that whoever allows larger requests has the memory for them.
	const inFlightPerRequestByte = 12
	limits := otlpguard.Limits{MaxRequestBytes: c.largestHTTPBody(), MaxRequestItems: c.MaxRequestItems, MaxInFlightBytes: c.MaxInFlightBytes}
	if limits.MaxInFlightBytes == 0 {
		limits.MaxInFlightBytes = max(otlpguard.DefaultLimits().MaxInFlightBytes, inFlightPerRequestByte*c.largestRequest())
	}
	return limits
}
