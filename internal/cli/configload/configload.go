// Package configload reads Spanfold's configuration: files as people save them, the
// SPANFOLD_ variables, and the embedded default.
package configload

import (
	"go.opentelemetry.io/collector/confmap"

	"github.com/spanfold/spanfold/config"
)

// DefaultURIs stand for the embedded default, as values of --config.
func DefaultURIs() []string {
	return []string{"yaml:" + config.Default, withoutFollowers()}
}

// ResolverSettings have all but the URIs. Each variable that a configuration asks for
// is added to read. The given converters run last, on the complete configuration.
func ResolverSettings(read Variables, last ...confmap.Converter) confmap.ResolverSettings {
	resolver := confmap.ResolverSettings{ProviderFactories: Providers(read), DefaultScheme: "env"}
	for _, converter := range append([]confmap.Converter{sharedDatabase{}, tokenExtension{}, foldOnce{}}, last...) {
		factory := confmap.NewConverterFactory(func(confmap.ConverterSettings) confmap.Converter { return converter })
		resolver.ConverterFactories = append(resolver.ConverterFactories, factory)
	}
	return resolver
}
