package runner

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"

	"go.opentelemetry.io/collector/component"

	"github.com/spanfold/spanfold/exporter/sqlexporter"
	"github.com/spanfold/spanfold/internal/definition"
	"github.com/spanfold/spanfold/processor/logdefinitionprocessor"
)

// savedDefinitions are the definition files of each component, as they were when it started.
//
// A database refuses some edits of a definition, such as a new type for a stored column, and only
// a start finds that out. By then the file has changed, so the old configuration needs a copy to start again.
type savedDefinitions map[component.Config][]savedFile

type savedFile struct {
	name    string // without its folder; it names the pool
	content []byte
}

// definitionsOf gives the paths that a component's configuration names, if it has that key.
func definitionsOf(config component.Config) []string {
	switch c := config.(type) {
	case *sqlexporter.Config:
		return c.Definitions
	case *logdefinitionprocessor.Config:
		return c.Definitions
	}
	return nil
}

// withDefinitions returns a copy of a configuration for which definitionsOf has paths.
func withDefinitions(config component.Config, paths []string) component.Config {
	switch c := config.(type) {
	case *sqlexporter.Config:
		changed := *c
		changed.Definitions = paths
		return &changed
	case *logdefinitionprocessor.Config:
		changed := *c
		changed.Definitions = paths
		return &changed
	}
	return config
}

// savedFiles are a component's definition files, as they are now.
func savedFiles(paths []string) ([]savedFile, error) {
	pools, err := definition.Load(paths)
	if err != nil {
		return nil, err
	}
	var files []savedFile
	for _, pool := range pools[1:] { // the first is built in
		content, err := os.ReadFile(pool.Position.File)
		if err != nil {
			return nil, err
		}
		files = append(files, savedFile{name: filepath.Base(pool.Position.File), content: content})
	}
	return files, nil
}

func saveDefinitions(config *Config) (savedDefinitions, error) {
	saved := savedDefinitions{}
	for _, configs := range []map[component.ID]component.Config{config.Processors, config.Exporters} {
		for _, one := range configs {
			paths := definitionsOf(one)
			if len(paths) == 0 {
				continue
			}
			files, err := savedFiles(paths)
			if err != nil {
				return nil, fmt.Errorf("reading the definitions: %w", err)
			}
			saved[one] = files
		}
	}
	return saved, nil
}

// restore writes the saved files into dir, and returns the configurations with their paths pointing there.
func (s savedDefinitions) restore(dir string, configs map[component.ID]component.Config) (map[component.ID]component.Config, error) {
	restored := maps.Clone(configs)
	for id, config := range configs {
		if len(definitionsOf(config)) == 0 {
			continue
		}
		var paths []string
		for _, file := range s[config] {
			folder, err := os.MkdirTemp(dir, "") // files of different folders may share a name
			if err != nil {
				return nil, err
			}
			path := filepath.Join(folder, file.name)
			err = os.WriteFile(path, file.content, 0o600)
			if err != nil {
				return nil, err
			}
			paths = append(paths, path)
		}
		restored[id] = withDefinitions(config, paths)
	}
	return restored, nil
}
