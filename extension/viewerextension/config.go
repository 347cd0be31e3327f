package viewerextension

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"strings"
	"time"

	"go.opentelemetry.io/collector/config/confighttp"
	"go.opentelemetry.io/collector/config/configopaque"
)

// Config configures the viewer extension.
type Config struct {
	// ServerConfig has the endpoint, TLS and authentication.
	ServerConfig confighttp.ServerConfig `mapstructure:",squash"`
	// Database is that of the sql exporter: the path of a SQLite file, or a server's URL.
	Database configopaque.String `mapstructure:"database"`
	// AllowedHosts are further names under which the viewer answers, such as that of a reverse proxy.
	AllowedHosts []string `mapstructure:"allowed_hosts"`
	// BasePath is the path under which a reverse proxy serves the viewer, such as /spanfold.
	BasePath string `mapstructure:"base_path"`
	// QueryTimeout bounds the time for one page, its wait for a turn included.
	QueryTimeout time.Duration `mapstructure:"query_timeout"`

	_ struct{} // prevents unkeyed literals
}

var plainPath = regexp.MustCompile(`^(/[\w~-][\w.~-]*)*/?$`)

// Validate checks the configuration.
func (c *Config) Validate() error {
	if c.ServerConfig.NetAddr.Endpoint == "" {
		return errors.New("endpoint must be set, as host:port")
	}
	if c.Database == "" {
		return errors.New("database is empty: give the path of a SQLite file, or a postgres:// or clickhouse:// URL")
	}
	// A number with no unit is taken as nanoseconds.
	if c.QueryTimeout < time.Millisecond {
		return fmt.Errorf("query_timeout must be at least 1ms and have a unit, such as 10s, not %s", c.QueryTimeout)
	}
	if !plainPath.MatchString(c.BasePath) {
		return fmt.Errorf("base_path is %q: give a path such as /spanfold, of letters, digits and - _ . ~", c.BasePath)
	}
	for _, host := range c.AllowedHosts {
		if host == "" || strings.ContainsAny(host, ":/* ") && net.ParseIP(host) == nil {
			return fmt.Errorf("allowed_hosts has %q: give a host name without scheme, port or wildcard", host)
		}
	}
	return nil
}
