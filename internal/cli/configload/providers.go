package configload

import (
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/httpprovider"
	"go.opentelemetry.io/collector/confmap/provider/httpsprovider"
	"go.opentelemetry.io/collector/confmap/provider/yamlprovider"

	"github.com/spanfold/spanfold/confmap/provider/spanfoldprovider"
)

// Providers repeats the providers of builder-config.yaml, which ocb writes
// only into its own main.go. A test holds the two lists together.
func Providers(variablesRead Variables) []confmap.ProviderFactory {
	return []confmap.ProviderFactory{
		variablesRead.recording(spanfoldprovider.NewFactory()),
		variablesRead.recording(confmap.NewProviderFactory(newEnvironment)),
		confmap.NewProviderFactory(newConfigFiles),
		httpprovider.NewFactory(),
		httpsprovider.NewFactory(),
		yamlprovider.NewFactory(),
	}
}

// ProviderModules names each scheme's module, for `spanfold components`.
func ProviderModules() map[string]string {
	modules := map[string]string{}
	for _, factory := range Providers(Variables{}) {
		scheme := factory.Create(confmap.ProviderSettings{}).Scheme()
		modules[scheme] = "go.opentelemetry.io/collector/confmap/provider/" + scheme + "provider v1.71.0"
	}
	modules["spanfold"] = "github.com/spanfold/spanfold v0.0.0"
	return modules
}
