package configload

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/confmap/provider/fileprovider"

	"github.com/spanfold/spanfold/internal/fileformat/textfile"
	"github.com/spanfold/spanfold/internal/fileformat/yamlfile"
)

const maxConfigBytes = 16 << 20

// configFiles is the Collector's file provider, except that it reads YAML files as editors
// save them and names the file that is broken. Other files, such as a secret in
// ${file:…}, are left as they are.
type configFiles struct {
	confmap.Provider
}

func newConfigFiles(settings confmap.ProviderSettings) confmap.Provider {
	return configFiles{fileprovider.NewFactory().Create(settings)}
}

func (f configFiles) Retrieve(ctx context.Context, uri string, watcher confmap.WatcherFunc) (*confmap.Retrieved, error) {
	path := strings.TrimPrefix(uri, "file:")
	if !IsYAML(path) {
		return f.Provider.Retrieve(ctx, uri, watcher)
	}
	value, err := readYAML(path)
	if err != nil {
		return nil, fmt.Errorf("configuration %s: %w", path, err)
	}
	return confmap.NewRetrieved(value)
}

func readYAML(path string) (value any, err error) {
	content, err := textfile.ReadBytes(path, maxConfigBytes)
	if err != nil {
		return nil, err
	}
	top, err := yamlfile.Parse(content)
	if err != nil || top == nil {
		return nil, err
	}
	err = top.Decode(&value)
	return value, err
}

// IsYAML goes by the extension of the path.
func IsYAML(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return extension == ".yaml" || extension == ".yml"
}
