package configload

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"go.opentelemetry.io/collector/confmap"
)

// Variables is the set of environment variables that a configuration has read.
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

// recording wraps a provider of variables, so that each one that it is asked for joins the set.
func (v Variables) recording(factory confmap.ProviderFactory) confmap.ProviderFactory {
	return confmap.NewProviderFactory(func(settings confmap.ProviderSettings) confmap.Provider {
		return variableRecorder{Provider: factory.Create(settings), read: v}
	})
}

type variableRecorder struct {
	confmap.Provider
	read Variables
}

func (r variableRecorder) Retrieve(ctx context.Context, uri string, watcher confmap.WatcherFunc) (*confmap.Retrieved, error) {
	name, _, _ := strings.Cut(strings.TrimPrefix(uri, r.Scheme()+":"), ":-")
	r.read[name] = true
	return r.Provider.Retrieve(ctx, uri, watcher)
}
