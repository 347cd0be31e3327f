package apppackage

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/require"

	"github.com/spanfold/spanfold/internal/definition"
)

// FuzzFiles holds that files without a fault give modules that are fit to use.
func FuzzFiles(f *testing.F) {
	f.Add(packageXML, modulesXML)
	f.Add(`<Package name="a">`, `<Module name="a" color="#AbC"><Event id="-1"/><Module name="b" color="teal">`)
	f.Add(strings.ReplaceAll(packageXML, `"`, "”"), strings.ReplaceAll(modulesXML, `"`, "”"))
	f.Add("<Package name='\xfc'/>", `<Module name="a" color="rgb(256,0,0)"><Event id="1"/><Event id="1"/><Application x=""/></Module>`)
	f.Add("", "<Event/>")
	f.Fuzz(func(t *testing.T, description, modules string) {
		var faults definition.Faults
		pkg := readPackage(source{path: "p", files: map[string]file{
			packageFile: {"p/" + packageFile, []byte(description)}, modulesFile: {"p/" + modulesFile, []byte(modules)},
		}}, &faults)
		if err := faults.Err(); err != nil {
			require.True(t, strings.HasPrefix(err.Error(), "p/"), "a fault names its file: %v", err)
			return
		}
		requireUsable(t, newSet([]*Package{pkg}))
	})
}

// FuzzZip holds the same of an archive, and that reading it writes nothing beside it.
func FuzzZip(f *testing.F) {
	whole := zipped(f, files{packageFile: packageXML, modulesFile: modulesXML})
	const small = `<Module name="a"/>`
	for _, archive := range []string{
		"", whole, whole[:len(whole)/2], zipped(f, files{}), zipped(f, files{"../" + modulesFile: small}),
		zipped(f, files{`a\` + modulesFile: small, "b/" + modulesFile: small, "__MACOSX/" + modulesFile: ""}),
		zipped(f, files{modulesFile: small, strings.ToUpper(modulesFile): small}),
	} {
		f.Add([]byte(archive))
	}
	folder := f.TempDir()
	path := filepath.Join(folder, "p.zip")
	f.Fuzz(func(t *testing.T, archive []byte) {
		require.NoError(t, os.WriteFile(path, archive, 0o600))
		if set, err := Load([]string{path}); err == nil {
			requireUsable(t, set)
		}
		entries, err := os.ReadDir(folder)
		require.NoError(t, err)
		require.Len(t, entries, 1)
	})
}

func requireUsable(t *testing.T, set *Set) {
	require.NotEmpty(t, set.Packages())
	for _, pkg := range set.Packages() {
		require.NotEmpty(t, pkg.Modules)
		for _, module := range pkg.Modules {
			require.True(t, module.Name != "" && utf8.ValidString(module.Name), "%q", module.Name)
			if module.Color != "" {
				require.True(t, len(module.Color) == len("#rrggbb") && hexColor.MatchString(module.Color), module.Color)
			}
			var application Application
			if len(module.Applications) > 0 {
				application = module.Applications[0]
			}
			found := set.Module(application, module.Name)
			require.NotNil(t, found)
			for id, event := range module.Events {
				require.Contains(t, found.Events, id)
				require.True(t, utf8.ValidString(event.Name+event.DisplayTemplate+event.Format))
			}
		}
	}
}
