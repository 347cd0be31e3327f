package elasticintakereceiver

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// maxLimitedAddresses bounds the rate limiter's memory.
const maxLimitedAddresses = 1_000_000

// originSyntax is a scheme and a host with no path, or a pattern that leaves the scheme to a wildcard.
var originSyntax = regexp.MustCompile(`^(null|[A-Za-z*][A-Za-z0-9+.*-]*://[\w.:*\[\]-]+|[\w.:-]*\*[\w.:*-]*)$`)

// RUMConfig says which browsers may send events, and how many.
type RUMConfig struct {
	// AllowOrigins are the pages' origins, in which * stands for any text.
	AllowOrigins []string `mapstructure:"allow_origins"`
	// AllowHeaders are the request headers that pages may add to the agent's own.
	AllowHeaders []string `mapstructure:"allow_headers"`
	// AllowAgents are the names of agents. An empty list allows all.
	AllowAgents []string `mapstructure:"allow_agents"`
	// AllowServices are the names of services. An empty list allows all.
	AllowServices []string `mapstructure:"allow_services"`
	// RateLimit bounds the events of each client address.
	RateLimit RateLimitConfig `mapstructure:"rate_limit"`
	// SourceMaps is the folder of source maps, if there is one.
	SourceMaps string `mapstructure:"source_maps"`

	_ struct{}
}

// RateLimitConfig is a token bucket for each client address.
type RateLimitConfig struct {
	// EventsPerSecond is the rate that an address can keep up.
	EventsPerSecond int `mapstructure:"events_per_second"`
	// Burst is how many events an address can send at once.
	Burst int `mapstructure:"burst"`
	// Addresses is how many buckets there are.
	Addresses int `mapstructure:"addresses"`

	_ struct{}
}

func defaultRUMConfig() RUMConfig {
	return RUMConfig{
		AllowOrigins: []string{"*"},
		AllowAgents:  []string{"rum-js", "js-base"},
		RateLimit:    RateLimitConfig{EventsPerSecond: 300, Burst: 900, Addresses: 1000},
	}
}

func (c *RUMConfig) validate() error {
	var errs []error
	if len(c.AllowOrigins) == 0 {
		errs = append(errs, errors.New("rum.allow_origins is empty: name an origin, or leave rum out"))
	}
	for i, origin := range c.AllowOrigins {
		if !originSyntax.MatchString(strings.TrimSuffix(origin, "/")) {
			errs = append(errs, fmt.Errorf("rum.allow_origins[%d] must be a scheme and an ASCII host with no path, such as https://*.example.com, not %q", i, origin))
		}
	}
	for i, header := range c.AllowHeaders {
		if !httpguts.ValidHeaderFieldName(header) {
			errs = append(errs, fmt.Errorf("rum.allow_headers[%d] must be the name of one header, not %q", i, header))
		}
	}
	limit := c.RateLimit
	if limit.EventsPerSecond < 1 {
		errs = append(errs, fmt.Errorf("rum.rate_limit.events_per_second must be at least 1, not %d", limit.EventsPerSecond))
	}
	if limit.Burst < 1 {
		errs = append(errs, fmt.Errorf("rum.rate_limit.burst must be at least 1, not %d", limit.Burst))
	}
	if limit.Addresses < 1 || limit.Addresses > maxLimitedAddresses {
		errs = append(errs, fmt.Errorf("rum.rate_limit.addresses must be from 1 to %d, not %d", maxLimitedAddresses, limit.Addresses))
	}
	return errors.Join(errs...)
}
