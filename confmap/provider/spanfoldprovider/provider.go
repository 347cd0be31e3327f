// Package spanfoldprovider gives a Collector the SPANFOLD_ variables that the shipped
// configurations use, written as ${spanfold:NAME} or ${spanfold:NAME:-default}.
//
// The Collector's own ${env:NAME} parses a value as YAML and expands it again, which would change
// a token or a path that has a $ in it. Here a value is text, and an empty variable counts as unset.
// The few variables that are more than text are listed in README.md.
package spanfoldprovider

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"regexp"
	"strings"

	"go.opentelemetry.io/collector/confmap"
)

const scheme = "spanfold"

var variableName = regexp.MustCompile(`^SPANFOLD_[A-Z0-9_]+$`)

// variable is one reference in a configuration.
type variable struct {
	name     string
	value    string // from the environment
	fallback string // what follows ":-"
}

func (v variable) text() string { return cmp.Or(v.value, v.fallback) }

// readers are for the variables that are more than text.
var readers = map[string]func(variable) (*confmap.Retrieved, error){
	"SPANFOLD_HOST":               readHost,
	"SPANFOLD_METRICS_HOST":       readHost,
	"SPANFOLD_KEY_FILE":           readKeyFile,
	definitionsVariable:           readDefinitions,
	"SPANFOLD_GATEWAY_PROCESSORS": readGatewayProcessors,
	"SPANFOLD_OTLP_PROTOCOL":      readProtocol,
	"SPANFOLD_OTLP_HEADERS":       readHeaders,
}

// NewFactory returns the factory of the provider for the scheme "spanfold".
func NewFactory() confmap.ProviderFactory {
	return confmap.NewProviderFactory(func(confmap.ProviderSettings) confmap.Provider { return provider{} })
}

type provider struct{}

func (provider) Scheme() string { return scheme }

func (provider) Shutdown(context.Context) error { return nil }

func (provider) Retrieve(_ context.Context, uri string, _ confmap.WatcherFunc) (*confmap.Retrieved, error) {
	name, fallback, _ := strings.Cut(strings.TrimPrefix(uri, scheme+":"), ":-")
	if !variableName.MatchString(name) {
		return nil, fmt.Errorf("${%s:%s} names no SPANFOLD_ variable; read others with ${env:NAME}", scheme, name)
	}
	reference := variable{name: name, value: os.Getenv(name), fallback: fallback}
	if read := readers[name]; read != nil {
		return read(reference)
	}
	return confmap.NewRetrieved(literal(reference.text()))
}

// literal keeps the Collector from expanding what looks like a variable.
func literal(text string) string {
	return strings.ReplaceAll(text, "$", "$$")
}
