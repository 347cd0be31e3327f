package main

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"

	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"

	"github.com/spanfold/spanfold/internal/store"
)

const defaultDefinitions = "definitions"

// environment is the Collector's env provider, except for Spanfold's own variables.
// Those are taken as text, where the Collector would parse them as YAML and expand them
// again, and an empty one counts as unset. The files in config/ thus need no syntax of
// ours, and also work in a plain ocb build.
type environment struct {
	confmap.Provider
}

func newEnvironment(settings confmap.ProviderSettings) confmap.Provider {
	return environment{envprovider.NewFactory().Create(settings)}
}

func (e environment) Retrieve(ctx context.Context, uri string, watcher confmap.WatcherFunc) (*confmap.Retrieved, error) {
	name, fallback, _ := strings.Cut(strings.TrimPrefix(uri, "env:"), ":-")
	value := os.Getenv(name)
	switch name {
	case "SPANFOLD_HOST":
		return retrieveHost(cmp.Or(value, fallback))
	case "SPANFOLD_KEY_FILE":
		return confmap.NewRetrieved(literal(cmp.Or(value, besideDatabase(fallback))))
	case tokenVariable:
		if fallback == "null" {
			return retrieveAuth(value)
		}
		return confmap.NewRetrieved(literal(cmp.Or(value, fallback)))
	case "SPANFOLD_GATEWAY_PROCESSORS":
		// Folding costs a gateway time and memory, and only definitions can have it anonymize.
		if value == "" && definitionsPath() != "" {
			value = "[memory_limiter, log_definition]"
		}
		return confmap.NewRetrievedFromYAML([]byte(cmp.Or(value, fallback)))
	case "SPANFOLD_DEFINITIONS":
		if fallback == "[]" {
			return retrieveDefinitions()
		}
		fallthrough
	case "SPANFOLD_DATABASE", "SPANFOLD_QUEUE", "SPANFOLD_KAFKA_BROKERS",
		"SPANFOLD_CLICKHOUSE_ENDPOINT", "SPANFOLD_CLICKHOUSE_USERNAME", "SPANFOLD_CLICKHOUSE_PASSWORD":
		return confmap.NewRetrieved(literal(cmp.Or(value, fallback)))
	default:
		return e.Provider.Retrieve(ctx, uri, watcher)
	}
}

// besideDatabase puts a bare file name in the folder of the SQLite database, if one is named.
func besideDatabase(name string) string {
	database := os.Getenv("SPANFOLD_DATABASE")
	if name != filepath.Base(name) || !filepath.IsAbs(store.Describe(database)) {
		return name
	}
	return filepath.Join(filepath.Dir(database), name)
}

// retrieveHost gives the host in the form that may stand before ":port".
func retrieveHost(host string) (*confmap.Retrieved, error) {
	if address, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil && address.Is6() {
		return confmap.NewRetrieved("[" + address.String() + "]")
	}
	if strings.ContainsAny(host, ":/[]$ ") {
		return nil, fmt.Errorf("SPANFOLD_HOST is %q: give a host name or an IP address, without scheme or port", host)
	}
	return confmap.NewRetrieved(host)
}

// definitionsPath gives the named path, or else the default folder if it exists.
func definitionsPath() string {
	path := os.Getenv("SPANFOLD_DEFINITIONS")
	if _, err := os.Stat(defaultDefinitions); path == "" && !os.IsNotExist(err) {
		return defaultDefinitions
	}
	return path
}

func retrieveDefinitions() (*confmap.Retrieved, error) {
	path := definitionsPath()
	if path == "" {
		return confmap.NewRetrieved([]any{})
	}
	if _, err := os.Stat(path); err != nil {
		return nil, fmt.Errorf("SPANFOLD_DEFINITIONS: %w", err)
	}
	return confmap.NewRetrieved([]any{literal(path)})
}

// literal keeps the Collector from expanding what looks like a variable.
func literal(text string) string {
	return strings.ReplaceAll(text, "$", "$$")
}
