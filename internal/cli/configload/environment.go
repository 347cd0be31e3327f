package configload

import (
	"cmp"
	"context"
	"os"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/envprovider"

	"github.com/spanfold/spanfold/confmap/provider/spanfoldprovider"
)

// releasedVariables are those that the first release's configurations read with ${env:…}.
// A new variable does not belong here: ${spanfold:…} reads any.
var releasedVariables = []string{
	"SPANFOLD_HOST", TokenVariable, "SPANFOLD_DATABASE", "SPANFOLD_DEFINITIONS", "SPANFOLD_KEY_FILE", "SPANFOLD_QUEUE",
	"SPANFOLD_KAFKA_BROKERS", "SPANFOLD_GATEWAY_PROCESSORS",
	"SPANFOLD_OTLP_PROTOCOL", "SPANFOLD_OTLP_ENDPOINT", "SPANFOLD_OTLP_GRPC_ENDPOINT", "SPANFOLD_OTLP_HEADERS",
	"SPANFOLD_CLICKHOUSE_ENDPOINT", "SPANFOLD_CLICKHOUSE_USERNAME", "SPANFOLD_CLICKHOUSE_PASSWORD",
}

// environment keeps copies of the first release's configurations working. It is the Collector's
// env provider, except that it gives releasedVariables the meaning of ${spanfold:…}. Only this
// binary has it: in a plain ocb build, ${env:…} is always the Collector's.
type environment struct {
	confmap.Provider
	spanfold confmap.Provider
}

func newEnvironment(settings confmap.ProviderSettings) confmap.Provider {
	return environment{Provider: envprovider.NewFactory().Create(settings), spanfold: spanfoldprovider.NewFactory().Create(settings)}
}

func (e environment) Retrieve(ctx context.Context, uri string, watcher confmap.WatcherFunc) (*confmap.Retrieved, error) {
	reference := strings.TrimPrefix(uri, "env:")
	name, fallback, _ := strings.Cut(reference, ":-")
	switch {
	case !slices.Contains(releasedVariables, name):
		return e.Provider.Retrieve(ctx, uri, watcher)
	case reference == TokenVariable+":-null": // the value of a receiver's auth key
		return retrieveAuth(os.Getenv(name))
	case reference == "SPANFOLD_DEFINITIONS:-[]": // a whole list
		return e.spanfold.Retrieve(ctx, "spanfold:"+name, watcher)
	case name == "SPANFOLD_DEFINITIONS": // one item of a list
		return confmap.NewRetrieved(Literal(cmp.Or(os.Getenv(name), fallback)))
	default:
		return e.spanfold.Retrieve(ctx, "spanfold:"+reference, watcher)
	}
}

// Literal keeps the Collector from expanding what looks like a variable.
func Literal(text string) string {
	return strings.ReplaceAll(text, "$", "$$")
}
