package main

import (
	"cmp"
	"go/parser"
	"go/token"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.opentelemetry.io/collector/component"
	"go.yaml.in/yaml/v3"
	"golang.org/x/mod/modfile"

	"github.com/spanfold/spanfold/internal/cli/configload"
)

type manifestEntry struct {
	GoMod  string `yaml:"gomod"`
	Import string `yaml:"import"`
}

type manifest struct {
	Receivers, Processors, Exporters, Connectors, Extensions, Providers []manifestEntry
}

func (m manifest) components() []manifestEntry {
	return slices.Concat(m.Receivers, m.Processors, m.Exporters, m.Connectors, m.Extensions)
}

func readRepoFile(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile("../../" + name)
	require.NoError(t, err)
	return content
}

func readManifest(t *testing.T) manifest {
	t.Helper()
	var m manifest
	require.NoError(t, yaml.Unmarshal(readRepoFile(t, "builder-config.yaml"), &m))
	return m
}

func modulesOf(entries []manifestEntry) []string {
	var modules []string
	for _, entry := range entries {
		modules = append(modules, entry.GoMod)
	}
	return distinct(modules)
}

func distinct(values []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(values)))
}

func TestComponentsFileImportsTheManifestsPackages(t *testing.T) {
	want := []string{"go.opentelemetry.io/collector/service/telemetry/otelconftelemetry"}
	for _, entry := range readManifest(t).components() {
		want = append(want, cmp.Or(entry.Import, strings.Fields(entry.GoMod)[0]))
	}

	file, err := parser.ParseFile(token.NewFileSet(), "components.go", nil, parser.ImportsOnly)
	require.NoError(t, err)
	var got []string
	for _, spec := range file.Imports {
		if spec.Name != nil { // ocb names the imports that it takes from the manifest
			path, err := strconv.Unquote(spec.Path.Value)
			require.NoError(t, err)
			got = append(got, path)
		}
	}
	assert.ElementsMatch(t, want, got, "run make build")
}

func TestBinaryReportsTheManifestsVersions(t *testing.T) {
	m := readManifest(t)
	factories, err := components()
	require.NoError(t, err)
	check := func(entries []manifestEntry, built map[component.Type]string) {
		assert.Equal(t, modulesOf(entries), distinct(slices.Collect(maps.Values(built))), "run make build")
	}
	check(m.Receivers, factories.ReceiverModules)
	check(m.Processors, factories.ProcessorModules)
	check(m.Exporters, factories.ExporterModules)
	check(m.Connectors, factories.ConnectorModules)
	check(m.Extensions, factories.ExtensionModules)
	assert.Equal(t, modulesOf(m.Providers), slices.Sorted(maps.Values(configload.ProviderModules())), "update internal/cli/configload/providers.go")
}

func TestGoModRequiresTheManifestsVersions(t *testing.T) {
	goMod, err := modfile.Parse("go.mod", readRepoFile(t, "go.mod"), nil)
	require.NoError(t, err)
	assert.Empty(t, goMod.Replace, "go install refuses a module with replace directives")

	versions := map[string]string{goMod.Module.Mod.Path: "v0.0.0"}
	for _, required := range goMod.Require {
		versions[required.Mod.Path] = required.Mod.Version
	}
	m := readManifest(t)
	for _, entry := range append(m.components(), m.Providers...) {
		module, version, _ := strings.Cut(entry.GoMod, " ")
		assert.Equal(t, version, versions[module], "run go get %s@%s", module, version)
	}
	assert.Contains(t, string(readRepoFile(t, "Makefile")), "OCB_VERSION  := "+versions["go.opentelemetry.io/collector/otelcol"]+"\n")
}
