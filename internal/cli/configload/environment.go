package configload

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"

	"github.com/spanfold/spanfold/internal/storage/backend"
)

const defaultDefinitions = "definitions"

// environment is the Collector's env provider, except for Spanfold's own variables.
// Those are taken as text, where the Collector would parse them as YAML and expand them
// again, and an empty one counts as unset. The files in config/ thus need no syntax of
// ours, and also work in a plain ocb build.
type environment struct {
	confmap.Provider
	read Variables
}

// environmentFactory adds each variable that the configuration asks for to read.
func environmentFactory(read Variables) confmap.ProviderFactory {
	return confmap.NewProviderFactory(func(settings confmap.ProviderSettings) confmap.Provider {
		return environment{envprovider.NewFactory().Create(settings), read}
	})
}

func (e environment) Retrieve(ctx context.Context, uri string, watcher confmap.WatcherFunc) (*confmap.Retrieved, error) {
	name, fallback, _ := strings.Cut(strings.TrimPrefix(uri, "env:"), ":-")
	value := os.Getenv(name)
	e.read[name] = true
	switch name {
	case "SPANFOLD_HOST":
		return retrieveHost(cmp.Or(value, fallback))
	case "SPANFOLD_KEY_FILE":
		return confmap.NewRetrieved(Literal(cmp.Or(value, besideDatabase(fallback))))
	case TokenVariable:
		if fallback == "null" { // so it stands for an auth setting, not for a secret_token
			return retrieveAuth(value)
		}
		return confmap.NewRetrieved(Literal(cmp.Or(value, fallback)))
	case "SPANFOLD_GATEWAY_PROCESSORS":
		// Folding costs a gateway time and memory, and only definitions can have it anonymize.
		if value == "" && definitionsPath() != "" {
			value = "[memory_limiter, log_definition]"
		}
		return confmap.NewRetrievedFromYAML([]byte(cmp.Or(value, fallback)))
	case "SPANFOLD_OTLP_PROTOCOL":
		return retrieveProtocol(cmp.Or(value, fallback))
	case "SPANFOLD_OTLP_HEADERS":
		return retrieveHeaders(cmp.Or(value, fallback))
	case "SPANFOLD_DEFINITIONS":
		if fallback == "[]" { // so it stands for a list, not for an item of one
			return retrieveDefinitions()
		}
		fallthrough
	case "SPANFOLD_DATABASE", "SPANFOLD_QUEUE", "SPANFOLD_KAFKA_BROKERS", "SPANFOLD_OTLP_ENDPOINT", "SPANFOLD_OTLP_GRPC_ENDPOINT",
		"SPANFOLD_CLICKHOUSE_ENDPOINT", "SPANFOLD_CLICKHOUSE_USERNAME", "SPANFOLD_CLICKHOUSE_PASSWORD":
		return confmap.NewRetrieved(Literal(cmp.Or(value, fallback)))
	default:
		return e.Provider.Retrieve(ctx, uri, watcher)
	}
}

// besideDatabase puts a bare file name in the folder of the SQLite database, if one is named.
func besideDatabase(name string) string {
	database := os.Getenv("SPANFOLD_DATABASE")
	if name != filepath.Base(name) || !filepath.IsAbs(backend.Describe(database)) {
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

func retrieveProtocol(protocol string) (*confmap.Retrieved, error) {
	if protocol != "http" && protocol != "grpc" {
		return nil, fmt.Errorf("SPANFOLD_OTLP_PROTOCOL is %q: give http or grpc", protocol)
	}
	return confmap.NewRetrieved(protocol)
}

// retrieveHeaders takes a YAML map, or the Collector's list of names and values. Its error shows no value.
func retrieveHeaders(headers string) (*confmap.Retrieved, error) {
	retrieved, err := confmap.NewRetrievedFromYAML([]byte(Literal(headers)))
	if err != nil {
		return nil, err
	}
	raw, err := retrieved.AsRaw()
	if _, isText := raw.(string); isText {
		return nil, errors.New("SPANFOLD_OTLP_HEADERS is no YAML map: write it as {authorization: Bearer my-token, other-name: value}")
	}
	return retrieved, err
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
	return confmap.NewRetrieved([]any{Literal(path)})
}

// Literal keeps the Collector from expanding what looks like a variable.
func Literal(text string) string {
	return strings.ReplaceAll(text, "$", "$$")
}

// Variables is a set of environment variables.
type Variables map[string]bool

// serviceLink matches the variables that Kubernetes sets for a service, which may well be named spanfold.
var serviceLink = regexp.MustCompile(`^\w+_(SERVICE_HOST=|SERVICE_PORT|PORT_\d|PORT=tcp://)`)

// Unread gives the SPANFOLD_ variables that have a value but are not in the set: misspelt
// ones, or a token that guards nothing.
func (v Variables) Unread(environ []string) (names []string) {
	for _, variable := range environ {
		name, value, _ := strings.Cut(variable, "=")
		if strings.HasPrefix(name, "SPANFOLD_") && value != "" && !v[name] && !serviceLink.MatchString(variable) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}
